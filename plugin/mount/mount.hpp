// A catalog as a read-only file system, which only this user can enter.
#pragma once

#include <functional>
#include <string>

#include "plugin/folder/catalog.hpp"

namespace ransack::mount {

// Mounts it on the real path `mount_point`, calls `on_mounted`, and answers until it is unmounted, or until SIGINT,
// SIGTERM or SIGHUP, at which it unmounts. Throws unsupported, with the reason, where FUSE is not to be had.
void run(folder::Catalog& catalog, const std::string& mount_point, const std::function<void()>& on_mounted);

}  // namespace ransack::mount
