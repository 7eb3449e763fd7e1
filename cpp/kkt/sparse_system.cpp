#include <array>

#include "kkt/symmetric_system.hpp"
#include "linalg/sparse_ldl.hpp"
#include "linalg/tuning.hpp"

namespace dds {
namespace {

class SparseSystem final : public SymmetricSystem {
 public:
  explicit SparseSystem(SystemShape shape)
      : entries_(std::move(shape.entries)),
        ldl_(shape.signs, entries_),
        sizes_(std::ssize(shape.signs)) {}

  void assign(const std::vector<double>& values) override { values_ = values; }

  void add_share(const std::vector<int>& /*unknowns*/, MatrixIn share, double weight) override {
    for (Index j = 0; j < share.cols(); ++j) {
      for (Index i = j; i < share.rows(); ++i) values_.push_back(weight * share(i, j));
    }
  }

  bool factorise() override {
    estimate_pivots();
    return ldl_.factorise(values_, sizes_, kRegularisations[way_]);
  }
  void solve(VectorOut x) override { ldl_.solve(x); }

  double relative_cost() const override { return ldl_.relative_cost(); }

  bool try_another_way() override {
    if (way_ + 1 == kRegularisations.size()) return false;
    ++way_;
    return true;
  }

 private:
  const std::array<double, 3> kRegularisations = {TUNE("REG0", 1e-9), TUNE("REG1", 1e-12),
                                                  TUNE("REG2", 1e-7)};

  void estimate_pivots() {
    sizes_.setZero();
    for (size_t k = 0; k < values_.size(); ++k) {
      if (entries_[k].row == entries_[k].column) sizes_[entries_[k].row] += std::abs(values_[k]);
    }

    Vector reciprocals, terms;

    for (int pass = 0; pass < 4 && (sizes_.array() == 0).any(); ++pass) {
      reciprocals = (sizes_.array() > 0).select(sizes_.cwiseInverse(), 0);
      terms.setZero(sizes_.size());
      for (size_t k = 0; k < values_.size(); ++k) {
        const auto [i, j] = entries_[k];
        const double square = values_[k] * values_[k];
        terms[i] += square * reciprocals[j];
        terms[j] += square * reciprocals[i];
      }
      sizes_ = (sizes_.array() > 0).select(sizes_, terms);
    }
    sizes_ = (sizes_.array() > 0).select(sizes_, 1);
  }

  std::vector<Coordinate> entries_;
  SparseLdl ldl_;
  std::vector<double> values_;
  Vector sizes_;
  size_t way_ = 0;
};

}  // namespace

std::unique_ptr<SymmetricSystem> make_sparse_system(SystemShape shape) {
  for (const std::vector<int>* unknowns : shape.shares) {
    for (auto column = unknowns->begin(); column != unknowns->end(); ++column) {
      for (auto row = column; row != unknowns->end(); ++row)
        shape.entries.push_back({*row, *column});
    }
  }
  return std::make_unique<SparseSystem>(std::move(shape));
}

}  // namespace dds
