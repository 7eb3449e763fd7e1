#include <array>

#include "kkt/symmetric_system.hpp"
#include "linalg/sparse_ldl.hpp"
#include "linalg/tuning.hpp"

namespace dds {
namespace {

class SparseSystem final : public SymmetricSystem {
 public:
  explicit SparseSystem(const SystemShape& shape) : ldl_(shape.signs, shape.entries, shape.leading) {}

  void assign(const std::vector<double>& values) override { values_ = values; }

  void add_share(const std::vector<int>& /*unknowns*/, MatrixIn share, double weight) override {
    for (Index j = 0; j < share.cols(); ++j) {
      for (Index i = j; i < share.rows(); ++i) values_.push_back(weight * share(i, j));
    }
  }

  bool factorise() override {
    
    return ldl_.factorise(values_, kRegularisations[way_]);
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

  SparseLdl ldl_;
  std::vector<double> values_;
  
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
  return std::make_unique<SparseSystem>(shape);
}

}  // namespace dds
