// In place of the rest of this folder, in a build without FUSE.
#include "plugin/mount/mount.hpp"

namespace ransack::mount {

void run(folder::Catalog& /*catalog*/, const std::string& /*mount_point*/,
         const std::function<void()>& /*on_mounted*/) {
    throw Error(ErrorKind::unsupported, "this ransack was built without libfuse 3");
}

}  // namespace ransack::mount
