#include "bindings/bindings.hpp"

namespace dds {

void bind_tape(pybind11::module_& /*module*/) {}

}  // namespace dds
