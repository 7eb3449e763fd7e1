#include "bindings/bindings.hpp"

namespace dds {

void bind_roots(pybind11::module_& /*module*/) {}

}  // namespace dds
