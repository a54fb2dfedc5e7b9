// Runs any convolutional model, such as an imported one, on planar features.
#pragma once

#include <cmath>

#include "pelnet/core/overlap.hpp"
#include "pelnet/engine/engine.hpp"

namespace pelnet {

/// `channels` planes shaped like `first`, each `channel_stride` samples after the one before.
template <class T>
struct Features {
  Plane<T> first;
  int channels = 1;
  std::ptrdiff_t channel_stride = 0;

  T* row(int channel, int y) const { return first.row(y) + channel * channel_stride; }
};

namespace detail {

template <class A, class B>
bool features_overlap(const Features<A>& a, const Features<B>& b) {
  const auto plane = [](const auto& features, int channel) {
    auto view = features.first;
    view.data = features.row(channel, 0);
    return ByteRows(view);
  };
  const auto extent = [&](const auto& features) {
    const ByteRows first = plane(features, 0), last = plane(features, features.channels - 1);
    return std::pair{std::min(first.first, last.first), std::max(first.end(), last.end())};
  };
  if (extent(a).second <= extent(b).first || extent(b).second <= extent(a).first) return false;
  for (int i = 0; i < a.channels; ++i) {
    for (int j = 0; j < b.channels; ++j) {
      if (plane(a, i).meets(plane(b, j))) return true;
    }
  }
  return false;
}

}  // namespace detail

class Network {
 public:
  static Result<Network> create(const Model& model) {
    PELNET_TRY_VALUE(engine, detail::Engine::create(model.data()));
    return Network(std::move(engine));
  }

  /// Passes on the error of a model that did not load.
  static Result<Network> create(const Result<Model>& model) {
    return model ? create(*model) : model.status();
  }

  int input_channels() const { return engine_.plan().input_channels; }
  int output_channels() const { return engine_.plan().output_channels; }
  /// Integer models give the same bits everywhere; float models do not.
  bool bit_exact() const { return engine_.input_format().type != detail::Sample::f32; }
  std::size_t scratch_size(const Context& context = {}) const {
    return engine_.scratch_size(context);
  }
  Result<Size> output_size(Size input, Scratch scratch) const {
    if (std::min(input.width, input.height) < 1 ||
        std::max(input.width, input.height) > max_picture_side) {
      return Status(Error::invalid_argument, "the input's sides must be 1..", max_picture_side);
    }
    return engine_.output_size(input, scratch);
  }

  /// T is float, for real values with any model, or std::int16_t, for an integer model's own
  /// numbers. `output` must not overlap `input`.
  template <class T>
  Status run(const Features<const detail::Same<T>>& input, const Features<T>& output,
             Scratch scratch, const Context& context = {}) const {
    static_assert(std::is_same_v<T, float> || std::is_same_v<T, std::int16_t>);
    using namespace detail;
    PELNET_TRY(check_plane(input.first, "the input"));
    PELNET_TRY(check_plane(output.first, "the output"));
    if (std::is_integral_v<T> && !bit_exact())
      return Status(Error::invalid_argument, "a float model takes floats");
    const Size size{input.first.width, input.first.height};
    PELNET_TRY_VALUE(made, engine_.output_size(size, scratch));
    if (input.channels != input_channels() || output.channels != output_channels() ||
        output.first.width != made.width || output.first.height != made.height) {
      return Status(Error::invalid_argument, "the model turns ", input_channels(),
                    " channels of this size into ", output_channels(), " of ", made.width, "x",
                    made.height);
    }
    if (features_overlap(input, output)) return in_place("a network", "the input");
    const auto load = [&](const WordRow& row, int /*worker*/) {
      for (int c = 0; c < input.channels; ++c) put(input.row(c, row.y) + row.x, c, row);
    };
    const auto store = [&](const WordRow& row, int /*worker*/) {
      for (int c = 0; c < output.channels; ++c) get(row, c, output.row(c, row.y) + row.x);
    };
    return engine_.run(size, {0, 0, made.width, made.height}, load, store, scratch, context);
  }

 private:
  explicit Network(detail::Engine engine) : engine_(std::move(engine)) {}

  template <class T>
  void put(const T* from, int channel, const detail::WordRow& row) const {
    const detail::Format format = engine_.input_format();
    const int each = detail::samples_in_word(format.type), count = row.count;
    detail::Word* const to = row.plane(channel / each);
    if (each == 1) {
      std::memcpy(to, from, static_cast<std::size_t>(count) * sizeof(T));
      return;
    }
    const int bits = 32 / each, at = channel % each * bits, least = format.least(),
              most = format.most();
    const auto unit = static_cast<float>(engine_.plan().input_unit);
    const std::uint32_t mask = (1U << bits) - 1, kept = at == 0 ? 0 : ~0U;
    for (int i = 0; i < count; ++i) {
      int value = 0;
      if constexpr (std::is_integral_v<T>) {
        value = from[i];
      } else {
        value = static_cast<int>(
                    std::lrint(std::fmin(std::fmax(from[i] * unit, -65536.0F), 65536.0F))) +
                format.zero;
      }
      const auto part = static_cast<std::uint32_t>(std::clamp(value, least, most)) & mask;
      to[i] = static_cast<detail::Word>((static_cast<std::uint32_t>(to[i]) & kept) | part << at);
    }
  }

  template <class T>
  void get(const detail::WordRow& row, int channel, T* to) const {
    const detail::Format format = engine_.output_format();
    const int each = detail::samples_in_word(format.type), count = row.count;
    const detail::Word* const from = row.plane(channel / each);
    if (each == 1) {
      std::memcpy(to, from, static_cast<std::size_t>(count) * sizeof(T));
      return;
    }
    const int at = channel % each * 32 / each, mask = each == 4 ? 255 : -1;
    const float step = 1 / static_cast<float>(engine_.plan().output_unit);
    for (int i = 0; i < count; ++i) {
      const auto value = static_cast<std::int16_t>((from[i] >> at) & mask);
      if constexpr (std::is_integral_v<T>) {
        to[i] = value;
      } else {
        to[i] = static_cast<float>(value - format.zero) * step;
      }
    }
  }

  detail::Engine engine_;
};

}  // namespace pelnet
