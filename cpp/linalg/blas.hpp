// The BLAS and LAPACK routines that the host lends to the core, with 32-bit integers.
// Without a table, dense.hpp falls back on Eigen.
#pragma once

#include <functional>
#include <string>

namespace dds {

// The Fortran interfaces of one scalar type. For complex scalars, syrk and syevd are herk and
// heevd.
struct BlasRoutines {
  void* gemm = nullptr;
  void* gemv = nullptr;
  void* syrk = nullptr;
  void* trsm = nullptr;
  void* trsv = nullptr;
  void* potrf = nullptr;
  void* syevd = nullptr;
};

struct BlasTable {
  BlasRoutines real, complex;
  void* dgetrf = nullptr;
  int (*get_threads)() = nullptr;
  void (*set_threads)(int) = nullptr;
};

const BlasTable& blas();

// Fills the table, once, before any computation. `address` returns the routine of a given name;
// it may return null for "get_num_threads" and "set_num_threads" only.
void install_blas(const std::function<void*(const std::string&)>& address);

// Keeps BLAS on one thread while any such scope is alive. The core splits large products over its
// own pool instead: BLAS's idle threads spin, and would take the cores from the tape and the cones.
class SerialBlasScope {
 public:
  SerialBlasScope();
  ~SerialBlasScope();
  SerialBlasScope(const SerialBlasScope&) = delete;
  SerialBlasScope& operator=(const SerialBlasScope&) = delete;
};

}  // namespace dds
