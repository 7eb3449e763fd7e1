// The extension module. Importing it borrows SciPy's BLAS and LAPACK for the core.
#include <dlfcn.h>

#include "bindings/bindings.hpp"

namespace py = pybind11;

namespace dds {
namespace {

void borrow_scipy_blas() {
  const py::module_ blas_module = py::module_::import("scipy.linalg.cython_blas");
  const py::dict blas_capsules = blas_module.attr("__pyx_capi__");
  const py::dict lapack_capsules =
      py::module_::import("scipy.linalg.cython_lapack").attr("__pyx_capi__");
  // OpenBLAS's thread controls have no capsule; they are found through the module that links them.
  const auto path = blas_module.attr("__file__").cast<std::string>();
  void* const library = dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD);

  install_blas([&](const std::string& name) -> void* {
    for (const py::dict& capsules : {blas_capsules, lapack_capsules}) {
      if (capsules.contains(name)) return py::capsule(capsules[name.c_str()]).get_pointer();
    }
    if (library == nullptr) return nullptr;
    void* const prefixed = dlsym(library, ("scipy_openblas_" + name).c_str());
    return prefixed != nullptr ? prefixed : dlsym(library, ("openblas_" + name).c_str());
  });
}

}  // namespace
}  // namespace dds

PYBIND11_MODULE(_core, module) {
  module.doc() = "The compiled core of ddscvx: the polynomial tape and the interior-point method.";
  dds::borrow_scipy_blas();
  dds::bind_tape(module);
  dds::bind_roots(module);
  dds::bind_solver(module);
}
