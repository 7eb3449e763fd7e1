// The vector and matrix types of the core. Dense and sparse matrices are stored by columns.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <complex>
#include <limits>

namespace dds {

using Index = Eigen::Index;
using Complex = std::complex<double>;

template <class Scalar>
using MatrixOf = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
template <class Scalar>
using MatrixInOf = const Eigen::Ref<const MatrixOf<Scalar>>&;
template <class Scalar>
using MatrixOutOf = Eigen::Ref<MatrixOf<Scalar>>;

using Vector = Eigen::VectorXd;
using VectorIn = const Eigen::Ref<const Vector>&;
using VectorOut = Eigen::Ref<Vector>;

using Matrix = MatrixOf<double>;
using MatrixIn = MatrixInOf<double>;
using MatrixOut = MatrixOutOf<double>;

using SparseMatrix = Eigen::SparseMatrix<double>;
using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor>;
using Triplet = Eigen::Triplet<double>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

}  // namespace dds
