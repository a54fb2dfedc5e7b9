// What the two ways of running an imported filter share: the checks of a call, and the planes that
// the network leaves alone.
#pragma once

#include <memory>
#include <utility>

#include "pelnet/tools/imported_filter/channel_rows.hpp"

namespace pelnet::detail::filter {

using SharedFilter = std::shared_ptr<const ImportedFilter>;

class DescribedFilter : public ImportedFilter {
 public:
  bool is_float() const final { return program_.is_float; }
  const std::vector<FilterPort>& further_inputs() const final {
    return description_.further_inputs;
  }

  Status apply(const ImportedCall& call, const Scratch& scratch,
               const Context& context) const final {
    PELNET_TRY(check_chroma_format(call.in));
    Sources sources;
    PELNET_TRY(sources.bind(description_, call));
    PELNET_TRY_VALUE(level, find_level(context));
    PELNET_TRY(check_scratch(scratch, scratch_size(context)));
    if (call.region.width == 0 || call.region.height == 0) return {};

    const Size picture{call.in.view.width(), call.in.view.height()};
    const Job job{ChannelReader(sources, picture), ChannelWriter(call), picture, call.region,
                  level};
    PELNET_TRY(run(job, scratch, context));
    for (int plane = 0; plane < call.in.view.plane_count(); ++plane) {
      if (description_.output_step[plane] == 0) job.writer.copy_plane(plane);
    }
    return {};
  }

 protected:
  /// One call, after its checks. The region is not empty.
  struct Job {
    ChannelReader reader;
    ChannelWriter writer;
    Size picture;
    Rect region;
    Isa level;
  };

  DescribedFilter(Program program, Description description)
      : program_(std::move(program)), description_(std::move(description)) {}

  /// Writes the region of each plane that the network gives.
  virtual Status run(const Job& job, const Scratch& scratch, const Context& context) const = 0;

  /// Returns the shape of a port that covers an area of luma samples.
  static TensorShape planar_shape(const PortContents& contents, Size area) {
    const int spacing = contents.spacing;
    return {1, contents.channel_count(), area.height / spacing, area.width / spacing};
  }

  static Size grown(Size size, int margin) {
    return {size.width + 2 * margin, size.height + 2 * margin};
  }

  static Status wrong_shape(const Port& port, const TensorShape& shape, const TensorShape& wanted) {
    return Status(Error::bad_model, "'", port.name, "' is ", ShapeText(shape),
                  ", where the filter's description needs ", ShapeText(wanted));
  }

  Program program_;
  Description description_;

 private:
  /// A network that gives 4:2:0 has nothing for the further chroma samples of other formats.
  Status check_chroma_format(const UntypedPicture& in) const {
    const int* const steps = description_.output_step;
    if (in.view.plane_count() == 1 || std::max(steps[1], steps[2]) < 2) return {};
    const Components<std::uint8_t> components = components_of(in.view);
    if (components.shift_x(1) > 0 && components.shift_y(1) > 0) return {};
    return Status(Error::unsupported, "the filter was made for 4:2:0, and this picture of ",
                  components.width(), "x", components.height(), " has chroma of ",
                  components[1].plane.width, "x", components[1].plane.height);
  }
};

}  // namespace pelnet::detail::filter
