// The models and pictures that pelnet-bench and pelnet-count work on.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "pelnet/immersive/mask.hpp"
#include "pelnet/model/model.hpp"

namespace bench {

/// A shipped model by name, or a file. Ends the program if it does not load.
pelnet::Model model(const std::string& name_or_file);

[[noreturn]] void fail(const std::string& message);

template <class T>
T checked(pelnet::Result<T> result) {
  if (!result) fail(result.message());
  return *std::move(result);
}

/// Slopes, edges and noise, in 8 bits, moved right by `shift` samples.
std::vector<std::uint8_t> scene(int width, int height, int shift = 0);

/// The scene as a 4:2:0 picture.
struct Frame {
  std::vector<std::uint8_t> samples;
  pelnet::Picture<std::uint8_t> view;

  Frame(pelnet::Size size, int shift) : samples(scene(size.width, size.height * 3 / 2, shift)) {
    const int w = size.width, h = size.height;
    std::uint8_t* const chroma = samples.data() + std::ptrdiff_t{w} * h;
    view = {
        {{samples.data(), w, w, h}, {chroma, w, w / 2, h / 2}, {chroma + w / 2, w, w / 2, h / 2}},
        8};
  }
};

/// In 4:2:0, about a third of it active, in blobs.
struct Patches {
  explicit Patches(pelnet::Size size) : width(size.width), height(size.height) {
    for (int y = 0; y < height; ++y) {
      for (int x = 0; x < width; ++x)
        active.push_back(std::sin(0.11 * x) * std::cos(0.09 * y) > 0.2);
    }
  }

  pelnet::Picture<std::uint8_t> picture(std::vector<std::uint8_t>& bytes) const {
    const int w = width / 2, h = height / 2;
    std::uint8_t* const chroma = bytes.data() + std::ptrdiff_t{width} * height;
    return {{{bytes.data(), width, width, height},
             {chroma, w, w, h},
             {chroma + std::ptrdiff_t{w} * h, w, w, h}}};
  }
  pelnet::Mask mask() const { return {active.data(), width, width, height}; }

  int width, height;
  std::vector<std::uint8_t> in = scene(width, height * 3 / 2), out = in, active;
};

}  // namespace bench
