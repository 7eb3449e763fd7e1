#include <algorithm>
#include <array>
#include <utility>

#include "kkt/symmetric_system.hpp"
#include "linalg/sparse_ldl.hpp"

namespace dds {
namespace {

// Too much regularisation hides small pivots that matter, and too little lets them swamp the rest.
// Which is worse depends on the problem and on the iterate, so poor solutions make us try them all.
constexpr std::array<Regularisation, 5> kWays = {
    {{1e-9}, {1e-9, false, 1e8}, {1e-9, true}, {1e-12}, {1e-7}}};
constexpr int kFactorisationsBetweenSearches = 5;

class SparseSystem final : public SymmetricSystem {
 public:
  explicit SparseSystem(const SystemShape& shape)
      : ldl_(shape.signs, shape.entries, shape.leading) {}

  void assign(const std::vector<double>& values) override { values_ = values; }

  void add_share(const std::vector<int>& /*unknowns*/, MatrixIn share, double weight) override {
    for (Index j = 0; j < share.cols(); ++j) {
      for (Index i = j; i < share.rows(); ++i) values_.push_back(weight * share(i, j));
    }
  }

  bool factorise() override {
    if (++since_change_ == kFactorisationsBetweenSearches) errors_.fill(0);
    return ldl_.factorise(values_, kWays[way_]);
  }

  void solve(VectorOut x) override { ldl_.solve(x); }
  double relative_cost() const override { return ldl_.relative_cost(); }

  // A way that has not been tried counts as having no error.
  bool try_another_way(double error) override {
    if (errors_[way_] > 0) return false;
    errors_[way_] = error;
    const auto best = std::ranges::min_element(errors_) - errors_.begin();
    since_change_ = 0;
    return std::exchange(way_, best) != best;
  }

 private:
  SparseLdl ldl_;
  std::vector<double> values_;
  Index way_ = 0;
  std::array<double, kWays.size()> errors_{};
  int since_change_ = 0;
};

}  // namespace

std::unique_ptr<SymmetricSystem> make_sparse_system(SystemShape shape) {
  for (const std::vector<int>* unknowns : shape.shares) {
    for (auto column = unknowns->begin(); column != unknowns->end(); ++column) {
      for (auto row = column; row != unknowns->end(); ++row)
        shape.entries.push_back({*row, *column});
    }
  }
  return std::make_unique<SparseSystem>(shape);
}

}  // namespace dds
