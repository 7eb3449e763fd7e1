// Eigenvalues on a tape, and the tests of homogeneity and of real roots.
#include "slp/roots.hpp"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include "bindings/bindings.hpp"
#include "slp/roots_series.hpp"

namespace py = pybind11;

namespace dds {
namespace {

using Doubles = py::array_t<double, py::array::c_style>;

Vector finite_copy(const Doubles& array, Index size) {
  if (array.ndim() != 1 || array.size() != size || size == 0) {
    throw py::value_error("a vector of " + std::to_string(size) + " entries was expected");
  }
  Vector entries = Vector::Map(array.data(), size);
  if (!entries.allFinite()) throw py::value_error("a point is too large for double precision");
  return entries;
}

// The result of `compute`, which runs without the GIL.
template <class Compute>
auto natively(const Compute& compute) {
  const NativeScope scope;
  return compute();
}

py::tuple spectrum(const Tape& tape, const Doubles& x, const Doubles& e, int degree) {
  if (degree < 1 || degree > tape.degree_bound()) {
    throw py::value_error("degree must be from 1 to the tape's bound");
  }
  const Vector point = finite_copy(x, tape.num_variables());
  const Vector direction = finite_copy(e, tape.num_variables());
  const Spectrum found = natively([&] { return eigenvalues(tape, point, direction, degree); });
  return py::make_tuple(Doubles(degree, found.eigenvalues.data()), found.nonreal_near);
}

Doubles roots_of_derivative(const Doubles& roots, int order) {
  if (order < 0 || order >= roots.size()) {
    throw py::value_error("order must be from 0 to below the number of roots");
  }
  const Vector given = finite_copy(roots, roots.size());
  const Vector found = natively([&] { return derivative_roots(given, order); });
  return Doubles(found.size(), found.data());
}

std::vector<int> signs_by_degree(const Tape& tape, const Doubles& x) {
  const Vector point = finite_copy(x, tape.num_variables());
  return natively([&] { return homogeneous_signs(tape, point); });
}

bool confirms_nonreal(const Tape& tape, const Doubles& x, const Doubles& e, Complex z) {
  if (!std::isfinite(std::abs(z))) throw py::value_error("z must be finite");
  const Vector point = finite_copy(x, tape.num_variables());
  const Vector direction = finite_copy(e, tape.num_variables());
  return natively([&] { return confirms_nonreal_root(tape, point, direction, z); });
}

}  // namespace

void bind_roots(py::module_& module) {
  using namespace py::literals;
  module.def("eigenvalues", &spectrum, "tape"_a, "x"_a, "e"_a, "degree"_a,
             "The roots of t -> p(x - te), and None or a point near a non-real pair.");
  module.def("derivative_roots", &roots_of_derivative, "roots"_a, "order"_a);
  module.def("homogeneous_signs", &signs_by_degree, "tape"_a, "x"_a);
  module.def("confirms_nonreal_root", &confirms_nonreal, "tape"_a, "x"_a, "e"_a, "z"_a);
}

}  // namespace dds
