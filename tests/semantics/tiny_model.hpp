#pragma once

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

namespace omnibody::test {

/// An ONNX file of one 1x1 convolution, written field by field as onnx.proto numbers them. It lasts as long as this.
class TinyModel {
 public:
  /// `weights` has a row of colours for each bias.
  TinyModel(const std::vector<float>& weights, const std::vector<float>& biases, int stride = 1) {
    const std::size_t colours = weights.size() / biases.size();
    const std::string node = text(1, "image") + text(1, "w") + text(1, "b") + text(2, "scores") + text(4, "Conv") +
                             text(5, pair("kernel_shape", 1)) + text(5, pair("strides", stride));
    const std::string graph = text(1, node) + text(5, tensor("w", {biases.size(), colours, 1, 1}, weights)) +
                              text(5, tensor("b", {biases.size()}, biases)) + text(11, port("image", colours)) +
                              text(12, port("scores", biases.size()));
    std::ofstream(path_, std::ios::binary) << number(1, 6) << text(7, graph) << text(8, number(2, 11));
  }
  TinyModel(const TinyModel&) = delete;
  TinyModel& operator=(const TinyModel&) = delete;
  ~TinyModel() { std::filesystem::remove(path_); }

  const std::string& path() const { return path_; }

 private:
  static std::string varint(std::size_t value) {
    std::string bytes;
    for (; value >= 128; value >>= 7) bytes.push_back(static_cast<char>(value | 128));
    return bytes + static_cast<char>(value);
  }
  static std::string number(int field, std::size_t value) { return varint(field << 3) + varint(value); }
  static std::string text(int field, const std::string& bytes) {
    return varint(field << 3 | 2) + varint(bytes.size()) + bytes;
  }
  static std::string pair(const std::string& name, int value) {
    return text(1, name) + number(8, value) + number(8, value) + number(20, 7);
  }
  static std::string tensor(const std::string& name, const std::vector<std::size_t>& shape,
                            const std::vector<float>& values) {
    std::string bytes;
    for (const std::size_t side : shape) bytes += number(1, side);
    return bytes + number(2, 1) + text(8, name) +
           text(9, std::string(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(float)));
  }
  static std::string port(const std::string& name, std::size_t channels) {
    std::string shape;
    for (const std::size_t side : std::vector<std::size_t>{1, channels, 16, 16}) shape += text(1, number(1, side));
    return text(1, name) + text(2, text(1, number(1, 1) + text(2, shape)));
  }

  static inline int count_ = 0;
  std::string path_ = std::filesystem::temp_directory_path() /
                      ("tiny_" + std::to_string(getpid()) + "_" + std::to_string(count_++) + ".onnx");
};

}  // namespace omnibody::test
