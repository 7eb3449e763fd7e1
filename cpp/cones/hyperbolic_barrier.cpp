#include "cones/hyperbolic_barrier.hpp"

namespace dds {
namespace {

// The bound is of first order only, so a sign is believed only with this much to spare.
constexpr double kDecisiveError = 0.25;

}  // namespace

bool LogBarrier::load(VectorIn x) {
  point_ = x;
  const auto evaluate = [&](auto& sweeps) {
    sweeps.load(x);
    value_ = sweeps.value();
    error_ = sweeps.relative_error();
  };
  evaluate(plain_);
  if (error_ < kDecisiveError && value_.sign() != sign_) return false;
  is_precise_ = !(error_ <= kTrustedError);
  if (is_precise_) evaluate(precise_);
  if (!(error_ < kDecisiveError) || value_.sign() != sign_) return false;
  gradient_.resize(x.size());
  on_active([&](auto& sweeps) { sweeps.gradient(-value_, gradient_); });
  return gradient_.allFinite();
}

double LogBarrier::curvature_product(VectorIn v, VectorOut out) {
  return -on_active([&](auto& sweeps) { return sweeps.hessian_product(v, -value_, out); });
}

void LogBarrier::hessian_product(VectorIn v, VectorOut out) {
  const double slope = curvature_product(v, out);
  out -= slope * gradient_;
}

void LogBarrier::third_order(VectorIn v, VectorOut out) {
  scratch_.resize(v.size());
  const auto [slope, bend] =
      on_active([&](auto& sweeps) { return sweeps.third_order(v, value_, scratch_, out); });
  out = 2 * slope * scratch_ + (2 * slope * slope - bend) * gradient_ - out;
}

void LogBarrier::hessian(const SparseMatrix& columns, MatrixOut out) {
  const Vector slopes = columns.transpose() * gradient_;
  on_active([&](auto& sweeps) { sweeps.hessian(columns, -value_, slopes, out); });
}

Vector LogBarrier::series(VectorIn v, int order) {
  return on_active([&](auto& sweeps) { return sweeps.series(v, value_, order); });
}

}  // namespace dds
