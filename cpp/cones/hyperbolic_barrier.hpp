// Φ = −log |p| and its derivatives at one point, in the precision that the point calls for.
//
// With q = p′/p and M = p″/p,
//     Φ′ = −q,   Φ″ = qqᵀ − M,   Φ‴[v, v] = 2(q·v)Mv + (vᵀMv − 2(q·v)²)q − p‴[v, v]/p.
// Sweeps run in double until the running error bound shows that too much cancels, as it does near
// a root of high multiplicity of an expanded polynomial; then they run in double-double.
// A tape that is a multiple of eₖ tries the vectorised recurrence before either.
#pragma once

#include "slp/point.hpp"
#include "slp/symmetric.hpp"

namespace dds {

class LogBarrier {
 public:
  enum class Route { kSymmetric, kPlain, kPrecise };

  // `sign` is that of p inside the cone. `symmetric_degree` is k if the cone is that of eₖ, else 0.
  LogBarrier(const Tape& tape, int sign, int symmetric_degree)
      : symmetric_(tape.num_variables(), symmetric_degree),
        plain_(tape),
        precise_(tape),
        sign_(sign) {}

  // False unless p(x) has the right sign beyond doubt; nothing else may then be called. By the
  // symmetric route, true also means that x is interior.
  bool load(VectorIn x);

  const Vector& point() const { return point_; }
  double relative_error() const { return error_; }
  Route route() const { return route_; }

  const Vector& gradient() const { return gradient_; }
  void hessian_product(VectorIn v, VectorOut out);
  void third_order(VectorIn v, VectorOut out);

  // AᵀΦ″A
  void hessian(const SparseMatrix& columns, MatrixOut out);

  // Sets −Mv, the part of Φ″v that the gradient does not give, and returns q·v.
  double curvature_product(VectorIn v, VectorOut out);

  // These two are not for the symmetric route. The series is the coefficients 0..order of
  // t ↦ p(x + tv)/p(x), and is not finite if they are out of range.
  Scaled<double> value() const { return value_; }
  Vector series(VectorIn v, int order);

 private:
  bool load_tape(VectorIn x);

  template <class Action>
  auto on_tape(const Action& action) {
    return route_ == Route::kPrecise ? action(precise_) : action(plain_);
  }

  SymmetricPoint symmetric_;
  TapePoint<double> plain_;
  TapePoint<DoubleDouble> precise_;
  int sign_;
  Route route_ = Route::kPlain;
  Scaled<double> value_;
  double error_ = 0;
  Vector point_, gradient_, scratch_;
};

}  // namespace dds
