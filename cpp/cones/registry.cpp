#include "cones/registry.hpp"

#include <map>
#include <stdexcept>

namespace dds {
namespace {

std::map<std::string, ConeFactory>& factories() {
  static std::map<std::string, ConeFactory> by_kind;
  return by_kind;
}

}  // namespace

ConeRegistration::ConeRegistration(const char* kind, ConeFactory factory) {
  factories()[kind] = factory;
}

std::unique_ptr<Cone> make_cone(const ConeSpec& spec) {
  const auto found = factories().find(spec.kind);
  if (found == factories().end()) throw std::invalid_argument("unknown cone '" + spec.kind + "'");
  return found->second(spec);
}

}  // namespace dds
