// A learned filter that removes coding noise, inside the loop or after it
// (docs/reference/loop_filter.md).
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pelnet/core/overlap.hpp"
#include "pelnet/tools/filter_input.hpp"
#include "pelnet/tools/filter_qp.hpp"
#include "pelnet/tools/filter_strength.hpp"
#include "pelnet/tools/loop_filter/network.hpp"

namespace pelnet {

/// A LoopFilter is immutable, so any number of threads may share one.
class LoopFilter {
 public:
  /// Takes a shipped filter, or an imported network from one plane in 0..1 to one plane. For any
  /// other imported filter, use create_imported_filter() from imported_filter.hpp.
  static Result<LoopFilter> create(const Model& model) {
    return detail::allocating([&]() -> Result<LoopFilter> {
      PELNET_TRY_VALUE(network, detail::filter::FilterNetwork::create(model.data()));
      return LoopFilter(std::move(network));
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<LoopFilter> create(const Result<Model>& model) {
    return model ? create(*model) : model.status();
  }

  /// Returns false for a float model, which must stay outside a coding loop.
  bool bit_exact() const { return !(imported_ ? imported_->is_float() : network_->is_float()); }

  /// Returns whether the model was made for depth in its own units, holes included. For any other
  /// model, apply_depth() maps the depth through a triangle wave, which keeps local differences.
  bool knows_depth() const { return network_ && network_->attributes().differences; }

  /// Lists what an imported filter needs besides the decoded picture and the QP.
  const std::vector<FilterPort>& further_inputs() const { return further_inputs_; }

  /// Returns how many luma samples apply() reads on each side of a region, in every input. That
  /// holds for a region whose edges lie on the grid of block_size(), or on the picture's. For any
  /// other region, it counts from the blocks that the region touches. A shipped filter reads the
  /// chroma of 4:2:2 twice as far to the sides, and that of 4:1:1 four times.
  int reach() const { return read_area().reach; }

  /// Returns the size of the blocks that the filter computes together, in luma samples. It is a few
  /// samples, unless the filter was imported to run in blocks.
  Size block_size() const { return read_area().block; }

  /// Returns the bytes of scratch that a call needs. That is the same for every picture size.
  std::size_t scratch_size(const Context& context = {}) const {
    return imported_ ? imported_->scratch_size(context) : network_->scratch_size(context);
  }

  /// Filters every plane. `qp` is on HEVC's scale, without the offset for bit depth. `out` has the
  /// format of `in` and must not overlap it. Either may have interleaved chroma.
  template <class T>
  Status apply(const Picture<const detail::Same<T>>& in, const Picture<T>& out, int qp,
               Scratch scratch, const Context& context = {}) const {
    return apply(in, out, Rect{0, 0, in.width(), in.height()}, qp, scratch, context);
  }

  /// Writes only `region`, such as a CTU, which is given in luma samples. The region gets the very
  /// samples that filtering the whole picture would put there, so `in` is read around it too.
  template <class T>
  Status apply(const Picture<const detail::Same<T>>& in, const Picture<T>& out, const Rect& region,
               int qp, Scratch scratch, const Context& context = {}) const {
    return apply(in, ListView<FilterInput>(nullptr, 0), out, region, qp, scratch, context);
  }

  /// Filters every plane with an imported filter's further inputs, which may come in any order. An
  /// input named "qp", such as a map, takes the place of `qp`. `out` must overlap none of them.
  template <class T>
  Status apply(const Picture<const detail::Same<T>>& in, ListView<FilterInput> further,
               const Picture<T>& out, int qp, Scratch scratch, const Context& context = {}) const {
    return apply(in, further, out, Rect{0, 0, in.width(), in.height()}, qp, scratch, context);
  }

  /// Filters a region with further inputs. Those still cover the whole picture.
  template <class T>
  Status apply(const Picture<const detail::Same<T>>& in, ListView<FilterInput> further,
               const Picture<T>& out, const Rect& region, int qp, Scratch scratch,
               const Context& context = {}) const {
    using detail::filter::subsampled_region, detail::filter::untyped_samples;
    PELNET_TRY(check_call(in, out, region));
    PELNET_TRY(detail::filter::check_qp(qp));
    if (imported_) {
      return imported_->apply({untyped_samples(in), further, untyped_samples(out), region, qp},
                              scratch, context);
    }
    if (further.size() > 0)
      return Status(Error::invalid_argument, "the filter takes no further inputs");
    const detail::Components<const T> from = detail::components_of(in);
    const detail::Components<T> to = detail::components_of(out);
    const bool is_420 = from.count() == 3 && from.shift_x(1) == 1 && from.shift_y(1) == 1;
    if (is_420 && network_->attributes().chroma)
      return network_->filter_420(from, to, region, qp, scratch, context);
    for (int c = 0; c < from.count(); ++c) {
      const Rect part = subsampled_region(region, from.shift_x(c), from.shift_y(c));
      PELNET_TRY(filter_alone(from[c], to[c], part, in.bit_depth, qp, scratch, context));
    }
    return {};
  }

  /// Filters a single plane, such as luma alone.
  template <class T>
  Status apply(const Plane<const detail::Same<T>>& in, const Plane<T>& out, int bit_depth, int qp,
               Scratch scratch, const Context& context = {}) const {
    return apply(in, out, Rect{0, 0, in.width, in.height}, bit_depth, qp, scratch, context);
  }

  /// Filters a region of a single plane.
  template <class T>
  Status apply(const Plane<const detail::Same<T>>& in, const Plane<T>& out, const Rect& region,
               int bit_depth, int qp, Scratch scratch, const Context& context = {}) const {
    using detail::filter::lone_plane;
    return apply(lone_plane(in, bit_depth), lone_plane(out, bit_depth), region, qp, scratch,
                 context);
  }

  /// Filters a depth map, such as a sensor's millimetres in 16 bits, which apply() would take for a
  /// very dark picture.
  template <class T>
  Status apply_depth(const Plane<const detail::Same<T>>& in, const Plane<T>& out,
                     const DepthCoding& coding, Scratch scratch,
                     const Context& context = {}) const {
    return apply_depth(in, out, Rect{0, 0, in.width, in.height}, coding, scratch, context);
  }

  /// Filters a region of a depth map.
  template <class T>
  Status apply_depth(const Plane<const detail::Same<T>>& in, const Plane<T>& out,
                     const Rect& region, const DepthCoding& coding, Scratch scratch,
                     const Context& context = {}) const {
    using namespace detail::filter;
    PELNET_TRY(
        check_call(lone_plane(in, coding.bit_depth), lone_plane(out, coding.bit_depth), region));
    PELNET_TRY(check_coding(coding));
    if (imported_)
      return Status(Error::unsupported, "this imported filter takes pictures, and no depth maps");
    const DepthMap<T> map{{in}, {out}, coding};
    if (knows_depth()) return network_->filter_differences(map, region, scratch, context);
    return network_->filter_folded(map, region, scratch, context);
  }

 private:
  friend Result<LoopFilter> create_imported_filter(const Model& model);

  explicit LoopFilter(std::shared_ptr<const detail::filter::ImportedFilter> imported)
      : further_inputs_(imported->further_inputs()), imported_(std::move(imported)) {}

  explicit LoopFilter(detail::filter::FilterNetwork network) : network_(std::move(network)) {}

  template <class T>
  static Status check_call(const Picture<const T>& in, const Picture<T>& out, const Rect& region) {
    using namespace detail;
    PELNET_TRY(check_components(in, "the input"));
    PELNET_TRY(check_alike_components(out, "the output", in));
    PELNET_TRY(check_apart("the filter", out, in, "the input"));
    if (!in.planes[0].contains(region))
      return Status(Error::invalid_argument, "the region is outside the picture");
    return {};
  }

  detail::filter::ReadArea read_area() const {
    return imported_ ? imported_->read_area() : network_->read_area();
  }

  /// Filters one plane of a picture. A model for depth takes it for a depth map without holes.
  template <class T>
  Status filter_alone(const detail::Component<const T>& in, const detail::Component<T>& out,
                      const Rect& region, int bit_depth, int qp, Scratch scratch,
                      const Context& context) const {
    if (!knows_depth())
      return network_->filter_plane(in, out, region, bit_depth, qp, scratch, context);
    DepthCoding coding;
    coding.bit_depth = bit_depth;
    coding.qp = std::max(qp + detail::step_octave * (bit_depth - 8), 0);
    coding.holes = false;
    return network_->filter_differences<T>({in, out, coding}, region, scratch, context);
  }

  std::vector<FilterPort> further_inputs_;
  // A filter has exactly one of these two.
  std::optional<detail::filter::FilterNetwork> network_;
  std::shared_ptr<const detail::filter::ImportedFilter> imported_;
};

}  // namespace pelnet
