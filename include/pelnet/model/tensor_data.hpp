// A tensor of a weights file, as it is in memory. Its values stay as narrow as the file has them.
#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <utility>
#include <vector>

namespace pelnet::detail {

/// The integer types go from the widest to the narrowest. The content hash includes these numbers.
enum class Dtype { f32, i32, i16, i8 };

constexpr std::size_t byte_size(Dtype type) {
  if (type == Dtype::i8) return 1;
  return type == Dtype::i16 ? 2 : 4;
}

/// Returns whether a tensor of `type` may stand where `widest` is expected.
constexpr bool fits_dtype(Dtype type, Dtype widest) {
  return widest == Dtype::f32 ? type == Dtype::f32 : type >= widest;
}

inline float as_float(std::int32_t bits) {
  float value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

inline std::int32_t as_bits(float value) {
  std::int32_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

/// Points into a tensor, and widens each value that is read to a word. A word is an integer, or the
/// bits of a float. The host's floating-point flags cannot change bits.
class TensorValues {
 public:
  TensorValues(const char* bytes, Dtype type) : bytes_(bytes), type_(type) {}

  std::int32_t operator[](std::ptrdiff_t index) const {
    if (type_ == Dtype::i8) return load<std::int8_t>(index);
    return type_ == Dtype::i16 ? load<std::int16_t>(index) : load<std::int32_t>(index);
  }

  TensorValues operator+(std::ptrdiff_t offset) const {
    return {bytes_ + offset * static_cast<std::ptrdiff_t>(byte_size(type_)), type_};
  }

  /// Returns a copy of the first `count` words.
  std::vector<std::int32_t> words(int count) const {
    std::vector<std::int32_t> copy(static_cast<std::size_t>(count));
    for (int i = 0; i < count; ++i) copy.data()[i] = (*this)[i];
    return copy;
  }

 private:
  /// The bytes may have any alignment.
  template <class T>
  std::int32_t load(std::ptrdiff_t index) const {
    T value = 0;
    std::memcpy(&value, bytes_ + index * std::ptrdiff_t{sizeof value}, sizeof value);
    return value;  // NOLINT(bugprone-signed-char-misuse): a number, not a character
  }

  const char* bytes_;
  Dtype type_;
};

/// Copies of a tensor share its values, which never change.
class Tensor {
 public:
  Tensor() = default;

  /// Takes a word for each value. Each must fit the type.
  Tensor(Dtype dtype, std::vector<int> sides, const std::vector<std::int32_t>& words)
      : type(dtype), shape(std::move(sides)) {
    char* const to = allocate();
    // The processor is little-endian, so a word's first bytes are its narrow value.
    for (std::size_t i = 0; i < size(); ++i)
      std::memcpy(to + i * byte_size(type), &words[i], byte_size(type));
  }

  /// Copies as many packed values as the type and the shape call for.
  void read(const char* packed) { std::memcpy(allocate(), packed, byte_count()); }

  /// Uses packed values where they are. They must outlive every copy of the tensor.
  void refer_to(const char* packed) { bytes_ = packed; }

  /// Returns the number of values.
  std::size_t size() const {
    std::size_t count = 1;
    for (const int side : shape) count *= static_cast<std::size_t>(side);
    return count;
  }

  std::size_t byte_count() const { return size() * byte_size(type); }
  const char* bytes() const { return bytes_; }
  TensorValues values() const { return {bytes_, type}; }
  std::vector<std::int32_t> words() const { return values().words(static_cast<int>(size())); }

  Dtype type = Dtype::f32;
  std::vector<int> shape;

 private:
  char* allocate() {
    const auto memory = std::make_shared<std::vector<char>>(byte_count());
    owned_ = memory;
    bytes_ = memory->data();
    return memory->data();
  }

  const char* bytes_ = nullptr;
  std::shared_ptr<const std::vector<char>> owned_;  ///< It is null after refer_to().
};

}  // namespace pelnet::detail
