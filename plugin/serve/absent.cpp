// In place of the rest of this folder, in a build without the HTTP library.
#include "plugin/serve/server.hpp"

namespace ransack::serve {

std::unique_ptr<Server> start(folder::Catalog& /*catalog*/, const ServerOptions& /*options*/) {
    throw Error(ErrorKind::unsupported, "this ransack was built without libmicrohttpd");
}

}  // namespace ransack::serve
