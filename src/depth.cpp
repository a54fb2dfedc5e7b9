#include "pelnet/tools/depth_intra.hpp"
#include "pelnet/tools/depth_intra/forms.hpp"

namespace pelnet::detail::depth {

Result<std::shared_ptr<Network>> make_network(const ModelData& model) { return load_form(model); }

}  // namespace pelnet::detail::depth
