#include "linalg/memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <fstream>

namespace dds {
namespace {

// The number after `label` in a file of the kernel's, or the first number if the label is empty.
double read_number(const char* path, const std::string& label, double otherwise) {
  std::ifstream file(path);
  for (std::string word; !label.empty() && word != label && file;) file >> word;
  double number = 0;
  return file >> number ? number : otherwise;
}

}  // namespace

double available_bytes() {
  const auto page = static_cast<double>(sysconf(_SC_PAGESIZE));
  const double installed = page * static_cast<double>(sysconf(_SC_PHYS_PAGES));
  double bytes = 1024 * read_number("/proc/meminfo", "MemAvailable:", installed / 1024);
  const double resident = 1024 * read_number("/proc/self/status", "VmRSS:", 0);
  bytes = std::min(bytes, read_number("/sys/fs/cgroup/memory.max", "", 2 * installed) - resident);
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    const double mapped = page * read_number("/proc/self/statm", "", 0);
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur) - mapped);
  }
  return std::max(bytes, 0.0);
}

void require_memory(double bytes, const std::string& what) {
  if (bytes < 5e7) return;  // Asking the kernel would cost a small solve much of its time.
  const double available = available_bytes();
  if (bytes <= available) return;
  char figures[100];
  std::snprintf(figures, sizeof(figures),
                " needs about %.3g GB of memory, but %.3g GB are available", bytes / 1e9,
                available / 1e9);
  throw OutOfMemory(what + figures);
}

}  // namespace dds
