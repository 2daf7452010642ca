// Side information for the context coder: bytes that both sides know before a stream is coded, one for each symbol.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "ransack/bytes.hpp"

namespace ransack::columns {

// A bit field of a plane that may be worth a place in the context.
struct PlaneField {
    std::uint8_t plane;
    std::uint8_t shift = 0;
    std::uint8_t mask = 0xff;
    std::uint32_t cost_bytes = 0;  // what it must save first: its own storage, or the time that it takes
    std::uint32_t name = 0;        // if not 0, what the plane is known by, as its number differs between slices
};

// A plane's bytes, each replaced through a table.
struct PlaneLevels {
    unsigned plane;
    std::array<std::uint8_t, 256> of_byte;
};

class Planes {
public:
    // What join() makes. No stored feature can name it.
    static constexpr unsigned kJoint = 256;

    virtual ~Planes() = default;

    // What the encoder should try.
    [[nodiscard]] virtual std::vector<PlaneField> offer() const = 0;

    // The bytes for the symbols from `first` on. 64 bytes after `out` may be overwritten. A decoder takes `plane` from
    // the file, so one that does not exist throws corrupt.
    virtual void fill(unsigned plane, std::size_t first, MutableBytes out) = 0;

    // Makes plane kJoint the sum of these two, if that is quicker to fill than both.
    virtual bool join(const PlaneLevels&, const PlaneLevels&) { return false; }
};

// Planes that lie in memory, each as long as the stream.
class ArrayPlanes final : public Planes {
public:
    ArrayPlanes(std::initializer_list<ByteView> planes) : planes_(planes) {}

    [[nodiscard]] std::vector<PlaneField> offer() const override;
    void fill(unsigned plane, std::size_t first, MutableBytes out) override;

private:
    std::vector<ByteView> planes_;
};

[[noreturn]] void fail_unknown_plane();

}  // namespace ransack::columns
