#include "cones/hyperbolic_barrier.hpp"

namespace dds {
namespace {

// Beyond this bound on the error, a point takes the next and more precise route.
constexpr double kTrustedError = 1e-3;

// The bound is of first order only, so a sign is believed only with this much to spare.
constexpr double kDecisiveError = 0.25;

// With more columns, the tape's tiles beat one product of the recurrence for each.
constexpr Index kMaxSymmetricColumns = 32;

}  // namespace

bool LogBarrier::load(VectorIn x) {
  point_ = x;
  gradient_.resize(x.size());
  if (symmetric_.degree() > 0) {
    const bool is_interior = symmetric_.load(x);
    error_ = symmetric_.relative_error();
    if (!is_interior && error_ < kDecisiveError) return false;
    if (is_interior && error_ <= kTrustedError) {
      route_ = Route::kSymmetric;
      gradient_ = -symmetric_.gradient();
      return gradient_.allFinite();
    }
  }
  return load_tape(x);
}

bool LogBarrier::load_tape(VectorIn x) {
  const auto evaluate = [&](auto& sweeps) {
    sweeps.load(x);
    value_ = sweeps.value();
    error_ = sweeps.relative_error();
  };
  evaluate(plain_);
  if (error_ < kDecisiveError && value_.sign() != sign_) return false;
  route_ = error_ <= kTrustedError ? Route::kPlain : Route::kPrecise;
  if (route_ == Route::kPrecise) evaluate(precise_);
  if (!(error_ < kDecisiveError) || value_.sign() != sign_) return false;
  on_tape([&](auto& sweeps) { sweeps.gradient(-value_, gradient_); });
  return gradient_.allFinite();
}

double LogBarrier::curvature_product(VectorIn v, VectorOut out) {
  if (route_ != Route::kSymmetric) {
    return -on_tape([&](auto& sweeps) { return sweeps.hessian_product(v, -value_, out); });
  }
  symmetric_.hessian_product(v, out);
  out = -out;
  return -gradient_.dot(v);
}

void LogBarrier::hessian_product(VectorIn v, VectorOut out) {
  const double slope = curvature_product(v, out);
  out -= slope * gradient_;
}

void LogBarrier::third_order(VectorIn v, VectorOut out) {
  scratch_.resize(v.size());
  double slope = 0, bend = 0;
  if (route_ == Route::kSymmetric) {
    symmetric_.third_order(v, scratch_, out);
    slope = -gradient_.dot(v);
    bend = scratch_.dot(v);
  } else {
    std::tie(slope, bend) =
        on_tape([&](auto& sweeps) { return sweeps.third_order(v, value_, scratch_, out); });
  }
  out = 2 * slope * scratch_ + (2 * slope * slope - bend) * gradient_ - out;
}

void LogBarrier::hessian(const SparseMatrix& columns, MatrixOut out) {
  const Vector slopes = columns.transpose() * gradient_;
  if (route_ != Route::kSymmetric) {
    on_tape([&](auto& sweeps) { sweeps.hessian(columns, -value_, slopes, out); });
  } else if (columns.cols() > kMaxSymmetricColumns) {
    // The tape may take the variables in another order, and so cancel more than the recurrence.
    const auto sweep = [&](auto& sweeps) { sweeps.hessian(columns, -sweeps.value(), slopes, out); };
    plain_.load(point_);
    if (plain_.relative_error() < kDecisiveError) return sweep(plain_);
    precise_.load(point_);
    sweep(precise_);
  } else {
    Vector column(point_.size()), image(point_.size());
    for (Index j = 0; j < columns.cols(); ++j) {
      column = columns.col(j);
      curvature_product(column, image);
      for (Index i = j; i < columns.cols(); ++i) {
        out(i, j) = out(j, i) = slopes[i] * slopes[j] + columns.col(i).dot(image);
      }
    }
  }
}

Vector LogBarrier::series(VectorIn v, int order) {
  return on_tape([&](auto& sweeps) { return sweeps.series(v, value_, order); });
}

}  // namespace dds
