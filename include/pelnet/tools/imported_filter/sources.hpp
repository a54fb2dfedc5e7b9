// Checks the inputs of one call of an imported filter, and finds each plane that a channel reads.
#pragma once

#include "pelnet/core/components.hpp"
#include "pelnet/core/overlap.hpp"
#include "pelnet/tools/imported_filter/description.hpp"
#include "pelnet/tools/loop_filter/imported.hpp"

namespace pelnet::detail::filter {

/// A plane of a picture, a map or one number. Luma sample (x, y) is covered by its entry
/// (x >> shift_x, y >> shift_y).
struct SourcePlane {
  const void* data = nullptr;  ///< Without data, every entry is `number`.
  NumberType type = NumberType::u8;
  std::ptrdiff_t stride = 0;
  int step = 1;  ///< It is 2 where Cb and Cr alternate.
  int shift_x = 0;
  int shift_y = 0;
  int number = 0;
  int most = max_map_number;  ///< A larger entry counts as this.
  int depth_shift = 0;        ///< This takes a sample to 16 bits.
};

class Sources {
 public:
  /// Fails unless the call has exactly the further inputs that the filter needs, in forms that fit.
  Status bind(const Description& description, const ImportedCall& call) {
    bind_picture(decoded_source, call.in);
    bind_number(qp_source, call.qp);
    bool is_given[max_sources] = {};
    for (std::size_t i = 0; i < call.further.size(); ++i) {
      const InputData& input = call.further[i].data();
      PELNET_TRY_VALUE(source, source_of(description, input));
      if (is_given[source]) return refuse(input.name, "it is given twice");
      is_given[source] = true;
      const Status bound = bind_input(source, input, call);
      if (!bound) return Status(bound.code(), "input '", input.name, "': ", bound.message());
    }
    for (std::size_t i = 0; i < description.further_inputs.size(); ++i) {
      if (is_given[first_further_source + i]) continue;
      const FilterPort& port = description.further_inputs[i];
      return Status(Error::invalid_argument, "the filter also needs the ",
                    port.is_picture ? "picture '" : "number or map '", port.name, "'");
    }
    return {};
  }

  const SourcePlane& plane_of(const Channel& channel) const {
    return planes_[channel.source][channel.plane];
  }

 private:
  static constexpr std::size_t max_sources = first_further_source + max_further_inputs;

  static Status refuse(std::string_view name, const char* cause) {
    return Status(Error::invalid_argument, "input '", name, "': ", cause);
  }

  static bool takes_qp(const Description& description) {
    for (const PortContents& input : description.inputs) {
      for (const Channel& channel : input.channels) {
        if (channel.source == qp_source) return true;
      }
    }
    return false;
  }

  /// An input named "qp" takes the place of the call's QP.
  static Result<std::size_t> source_of(const Description& description, const InputData& input) {
    const auto checked = [&](std::size_t source, bool is_picture) -> Result<std::size_t> {
      if (is_picture == (input.kind == InputKind::picture)) return source;
      return refuse(input.name,
                    is_picture ? "it must be a picture" : "it must be a number or a map");
    };
    if (input.name == "qp" && takes_qp(description))
      return checked(qp_source, /*is_picture=*/false);
    for (std::size_t i = 0; i < description.further_inputs.size(); ++i) {
      const FilterPort& port = description.further_inputs[i];
      if (port.name == input.name) return checked(first_further_source + i, port.is_picture);
    }
    return refuse(input.name, "the filter takes no such input");
  }

  Status bind_input(std::size_t source, const InputData& input, const ImportedCall& call) {
    const Size size{call.in.view.width(), call.in.view.height()};
    if (input.kind == InputKind::number) {
      bind_number(source, input.number);
      return {};
    }
    if (input.kind == InputKind::picture) {
      PELNET_TRY(check_picture_input(input.planes, size));
      bind_picture(source, input.planes);
    } else {
      PELNET_TRY(bind_map(source, input, size));
    }
    return check_apart("the filter", as_bytes(call.out), as_bytes(input.planes), "it");
  }

  static Status check_picture_input(const UntypedPicture& picture, Size size) {
    PELNET_TRY(with_sample_type(picture.type, [&](auto zero) {
      return check_components(picture.as<decltype(zero)>(), "the picture");
    }));
    return check_plane(picture.view.planes[0], "the picture", size.width, size.height);
  }

  /// Returns a view of a checked picture's bytes.
  static Picture<std::uint8_t> as_bytes(const UntypedPicture& picture) {
    const int bytes = with_number_type(picture.type, [](auto zero) { return int{sizeof zero}; });
    Picture<std::uint8_t> view = picture.view;
    for (Plane<std::uint8_t>& plane : view.planes) {
      plane.stride = plane.height > 1 ? plane.stride * bytes : 0;
      plane.width = plane.empty() ? 0 : plane.width * bytes;
    }
    return view;
  }

  void bind_number(std::size_t source, int number) {
    planes_[source][0] = {};
    planes_[source][0].number = std::clamp(number, -max_map_number, max_map_number);
  }

  /// The chroma of a monochrome picture is mid-grey.
  void bind_picture(std::size_t source, const UntypedPicture& picture) {
    with_sample_type(picture.type, [&](auto zero) {
      const auto components = components_of(picture.as<const decltype(zero)>());
      for (int c = 0; c < 3; ++c) {
        SourcePlane& plane = planes_[source][c];
        plane.most = (1 << components.bit_depth) - 1;
        plane.depth_shift = common_bit_depth - components.bit_depth;
        plane.number = 1 << (components.bit_depth - 1);
        if (c >= components.count()) continue;
        plane.data = components[c].plane.data;
        plane.type = picture.type;
        plane.stride = components[c].plane.stride;
        plane.step = components[c].step;
        plane.shift_x = components.shift_x(c);
        plane.shift_y = components.shift_y(c);
      }
    });
  }

  Status bind_map(std::size_t source, const InputData& input, Size size) {
    const Plane<std::uint8_t>& map = input.planes.view.planes[0];
    PELNET_TRY(check_plane(map, "the map"));
    const int block = input.block;
    if (block < 1 || block > max_picture_side || (block & (block - 1)) != 0) {
      return Status(Error::invalid_argument, "the map's block is ", block,
                    ", which is no power of two up to ", max_picture_side);
    }
    const Size needed{ceil_div(size.width, block), ceil_div(size.height, block)};
    if (map.width < needed.width || map.height < needed.height) {
      return Status(Error::invalid_argument, "the map is ", map.width, "x", map.height,
                    ", and with blocks of ", block, " the picture needs ", needed.width, "x",
                    needed.height);
    }
    SourcePlane& plane = planes_[source][0];
    plane.data = map.data;
    plane.type = input.planes.type;
    plane.stride = map.stride;
    while ((1 << plane.shift_x) < block) ++plane.shift_x;
    plane.shift_y = plane.shift_x;
    return {};
  }

  SourcePlane planes_[max_sources][3];
};

}  // namespace pelnet::detail::filter
