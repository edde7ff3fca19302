#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

namespace omnibody::test {

struct Ply {
  struct Vertex {
    std::array<float, 3> position;
    std::uint8_t red, green, blue, label;
  };
  std::vector<Vertex> vertices;
  std::vector<std::array<std::int32_t, 3>> triangles;
  bool whole = false;

  explicit Ply(const std::filesystem::path& path) {
    std::ifstream file(path, std::ios::binary);
    for (std::string line; std::getline(file, line) && line != "end_header";) {
      if (line.starts_with("element vertex ")) vertices.resize(std::stoul(line.substr(15)));
      if (line.starts_with("element face ")) triangles.resize(std::stoul(line.substr(13)));
    }
    file.read(reinterpret_cast<char*>(vertices.data()), std::ssize(vertices) * 16);
    for (auto& triangle : triangles)
      if (file.get() == 3) file.read(reinterpret_cast<char*>(&triangle), sizeof triangle);
    whole = file.good() && file.get() == EOF;
  }
};

}  // namespace omnibody::test
