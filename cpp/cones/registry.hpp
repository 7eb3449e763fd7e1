// Cones by name. Each cone's file registers its own factory, so that adding one touches no other.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "cones/cone.hpp"

namespace dds {

class Tape;

// What Python's description of a cone hands over; the meaning of the numbers is the cone's own.
struct ConeSpec {
  std::string kind;
  std::vector<Index> sizes = {};
  std::vector<double> parameters = {};
  std::shared_ptr<const Tape> tape = nullptr;
};

using ConeFactory = std::unique_ptr<Cone> (*)(const ConeSpec&);

// Defined at namespace scope: const ConeRegistration registration("kind", factory);
struct ConeRegistration {
  ConeRegistration(const char* kind, ConeFactory factory);
};

// Throws std::invalid_argument for an unknown kind.
std::unique_ptr<Cone> make_cone(const ConeSpec& spec);

}  // namespace dds
