// As common.hpp, for the tests.
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <random>

#include "tools/make/common.hpp"
