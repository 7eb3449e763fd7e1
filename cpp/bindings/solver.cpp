#include "bindings/bindings.hpp"

namespace dds {

void bind_solver(pybind11::module_& /*module*/) {}

}  // namespace dds
