// Φ = −log |p| and its derivatives at one point, in the precision that the point calls for.
//
// With q = p′/p and M = p″/p,
//     Φ′ = −q,   Φ″ = qqᵀ − M,   Φ‴[v, v] = 2(q·v)Mv + (vᵀMv − 2(q·v)²)q − p‴[v, v]/p.
// Sweeps run in double until the running error bound shows that too much cancels, as it does near
// a root of high multiplicity of an expanded polynomial; then they run in double-double.
#pragma once

#include "slp/point.hpp"

namespace dds {

class LogBarrier {
 public:
  // Errors of this size in the local norm are far below the width of the path's neighbourhood.
  static constexpr double kTrustedError = 1e-3;

  // `sign` is that of p inside the cone.
  LogBarrier(const Tape& tape, int sign) : plain_(tape), precise_(tape), sign_(sign) {}

  // False unless p(x) has the right sign beyond doubt; nothing else may then be called.
  bool load(VectorIn x);

  const Vector& point() const { return point_; }
  Scaled<double> value() const { return value_; }
  double relative_error() const { return error_; }
  bool is_precise() const { return is_precise_; }

  const Vector& gradient() const { return gradient_; }
  void hessian_product(VectorIn v, VectorOut out);
  void third_order(VectorIn v, VectorOut out);

  // The lower triangle of AᵀΦ″A; the upper one is spoilt.
  void hessian(const SparseMatrix& columns, MatrixOut out);

  // Sets −Mv, the part of Φ″v that the gradient does not give, and returns q·v.
  double curvature_product(VectorIn v, VectorOut out);

  // The coefficients 0..order of t ↦ p(x + tv)/p(x); not finite if they are out of range.
  Vector series(VectorIn v, int order);

 private:
  template <class Action>
  auto on_active(const Action& action) {
    return is_precise_ ? action(precise_) : action(plain_);
  }

  TapePoint<double> plain_;
  TapePoint<DoubleDouble> precise_;
  int sign_;
  bool is_precise_ = false;
  Scaled<double> value_;
  double error_ = 0;
  Vector point_, gradient_, scratch_;
};

}  // namespace dds
