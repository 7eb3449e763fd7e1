#include "linalg/blas.hpp"

#include <pthread.h>

#include <mutex>

namespace dds {
namespace {

BlasTable table;
std::mutex scope_mutex;
int open_scopes = 0;
int outer_threads = 1;

}  // namespace

const BlasTable& blas() { return table; }

void install_blas(const std::function<void*(const std::string&)>& address) {
  table.real = {address("dgemm"), address("dgemv"),  address("dsyrk"), address("dtrsm"),
                address("dtrsv"), address("dpotrf"), address("dsyevd")};
  table.complex = {address("zgemm"), address("zgemv"),  address("zherk"), address("ztrsm"),
                   address("ztrsv"), address("zpotrf"), address("zheevd")};
  table.dgetrf = address("dgetrf");
  table.get_threads = reinterpret_cast<int (*)()>(address("get_num_threads"));
  table.set_threads = reinterpret_cast<void (*)(int)>(address("set_num_threads"));
  // A child must not inherit the lock while another thread holds it.
  const auto unlock = [] { scope_mutex.unlock(); };
  pthread_atfork([] { scope_mutex.lock(); }, unlock, unlock);
}

SerialBlasScope::SerialBlasScope() {
  const std::lock_guard lock(scope_mutex);
  if (open_scopes++ > 0 || table.set_threads == nullptr) return;
  outer_threads = table.get_threads();
  if (outer_threads > 1) table.set_threads(1);
}

SerialBlasScope::~SerialBlasScope() {
  const std::lock_guard lock(scope_mutex);
  if (--open_scopes == 0 && outer_threads > 1) table.set_threads(outer_threads);
}

}  // namespace dds
