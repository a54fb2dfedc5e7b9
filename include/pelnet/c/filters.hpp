// Implements the functions of pelnet.h for the in-loop filter and the atlas filter.
#pragma once

#include "pelnet/c/bridge.hpp"
#include "pelnet/tools/atlas_filter.hpp"
#include "pelnet/tools/imported_filter.hpp"

struct pelnet_filter {
  pelnet::LoopFilter object;
};
struct pelnet_atlas_filter {
  pelnet::AtlasFilter object;
};

namespace pelnet::detail::c {

template <class T>
Result<FilterInput> map_input(const pelnet_filter_input& input) {
  PELNET_TRY_VALUE(map, view_of<const T>(*input.map));
  return FilterInput(input.name, map, input.block);
}

template <class T>
Result<FilterInput> picture_input(const pelnet_filter_input& input) {
  PELNET_TRY_VALUE(picture, view_of<const T>(*input.picture));
  return FilterInput(input.name, picture);
}

inline Result<FilterInput> filter_input_of(const pelnet_filter_input& input) {
  using std::int16_t, std::int32_t, std::int8_t, std::uint16_t, std::uint8_t;
  PELNET_TRY(check_required({input.name}));
  if (input.picture != nullptr) {
    const bool is_deep = sample_bytes(*input.picture) == 2;
    return is_deep ? picture_input<uint16_t>(input) : picture_input<uint8_t>(input);
  }
  if (input.map == nullptr) return FilterInput(input.name, input.number);
  const bool is_signed = input.is_signed != 0;
  if (sample_bytes(*input.map) == 4) return map_input<int32_t>(input);
  if (sample_bytes(*input.map) == 2)
    return is_signed ? map_input<int16_t>(input) : map_input<uint16_t>(input);
  return is_signed ? map_input<int8_t>(input) : map_input<uint8_t>(input);
}

extern "C" {

pelnet_error pelnet_filter_create(const pelnet_model* model, pelnet_filter** out,
                                  pelnet_context* context) {
  return create_handle(out, context, {model},
                       [&] { return create_imported_filter(model->object); });
}

int pelnet_filter_bit_exact(const pelnet_filter* tool) {
  return tool != nullptr && tool->object.bit_exact() ? 1 : 0;
}

size_t pelnet_filter_scratch_size(const pelnet_filter* tool, const pelnet_context* context) {
  return tool != nullptr ? tool->object.scratch_size(context_of(context)) : 0;
}

int pelnet_filter_reach(const pelnet_filter* tool) {
  return tool != nullptr ? tool->object.reach() : 0;
}

int pelnet_filter_block_width(const pelnet_filter* tool) {
  return tool != nullptr ? tool->object.block_size().width : 0;
}

int pelnet_filter_block_height(const pelnet_filter* tool) {
  return tool != nullptr ? tool->object.block_size().height : 0;
}

size_t pelnet_filter_input_count(const pelnet_filter* tool) {
  return tool != nullptr ? tool->object.further_inputs().size() : 0;
}

const char* pelnet_filter_input_name(const pelnet_filter* tool, size_t index) {
  if (index >= pelnet_filter_input_count(tool)) return nullptr;
  return tool->object.further_inputs()[index].name.c_str();
}

int pelnet_filter_input_is_picture(const pelnet_filter* tool, size_t index) {
  if (index >= pelnet_filter_input_count(tool)) return 0;
  return tool->object.further_inputs()[index].is_picture ? 1 : 0;
}

pelnet_error pelnet_filter_apply(const pelnet_filter* tool, const pelnet_picture* in,
                                 const pelnet_picture* out, const pelnet_rect* region, int qp,
                                 pelnet_context* context) {
  return pelnet_filter_apply_inputs(tool, in, /*inputs=*/nullptr, 0, out, region, qp, context);
}

pelnet_error pelnet_filter_apply_inputs(const pelnet_filter* tool, const pelnet_picture* in,
                                        const pelnet_filter_input* inputs, size_t count,
                                        const pelnet_picture* out, const pelnet_rect* region,
                                        int qp, pelnet_context* context) {
  // A call may have a map of QPs besides the inputs that the filter needs.
  constexpr std::size_t most_inputs = filter::max_further_inputs + 1;
  FilterInput further[most_inputs];
  const auto apply = [&](const auto& in_view, const auto& out_view) {
    const Rect area =
        region != nullptr ? rect_of(*region) : Rect{0, 0, out_view.width(), out_view.height()};
    return tool->object.apply(in_view, {further, count}, out_view, area, qp, scratch_of(context),
                              context_of(context));
  };
  return checked_call(context, {tool, in, out}, [&]() -> Status {
    if (count > 0) PELNET_TRY(check_required({inputs}));
    if (count > most_inputs)
      return Status(Error::invalid_argument, "no filter takes ", count, " further inputs");
    for (std::size_t i = 0; i < count; ++i) {
      PELNET_TRY_VALUE(input, filter_input_of(inputs[i]));
      further[i] = input;
    }
    return with_views(apply, in, out);
  });
}

pelnet_error pelnet_filter_apply_depth(const pelnet_filter* tool, const pelnet_plane* in,
                                       const pelnet_plane* out, const pelnet_rect* region,
                                       int bit_depth, int qp, int holes, pelnet_context* context) {
  const auto apply = [&](const auto& in_view, const auto& out_view) {
    const Rect area =
        region != nullptr ? rect_of(*region) : Rect{0, 0, out_view.width, out_view.height};
    const DepthCoding coding{bit_depth, qp, holes != 0};
    return tool->object.apply_depth(in_view, out_view, area, coding, scratch_of(context),
                                    context_of(context));
  };
  return checked_call(context, {tool, in, out}, [&] { return with_views(apply, in, out); });
}

void pelnet_filter_destroy(pelnet_filter* tool) { delete tool; }

pelnet_error pelnet_choose_filter_strength(const pelnet_plane* original,
                                           const pelnet_plane* decoded,
                                           const pelnet_plane* filtered, int* strength,
                                           const double* costs, pelnet_context* context) {
  const auto choose = [&](const auto&... planes) -> Status {
    PELNET_TRY_VALUE(best, choose_filter_strength(planes..., costs));
    *strength = best;
    return {};
  };
  return checked_call(context, {original, decoded, filtered, strength},
                      [&] { return with_views(choose, original, decoded, filtered); });
}

pelnet_error pelnet_apply_filter_strength(const pelnet_plane* decoded, const pelnet_plane* filtered,
                                          int strength, pelnet_context* context) {
  const auto apply = [&](const auto& decoded_view, const auto& filtered_view) {
    return apply_filter_strength(decoded_view, filtered_view, strength);
  };
  return checked_call(context, {decoded, filtered},
                      [&] { return with_views(apply, decoded, filtered); });
}

pelnet_error pelnet_filter_qp(int scale, int quantizer, int bit_depth, int* qp,
                              pelnet_context* context) {
  return checked_call(context, {qp}, [&]() -> Status {
    PELNET_TRY(check_choice(scale, PELNET_SCALE_AV1_INDEX, "quantizer scale"));
    PELNET_TRY_VALUE(mapped, filter_qp(QuantizerScale{scale}, quantizer, bit_depth));
    *qp = mapped;
    return {};
  });
}

pelnet_error pelnet_atlas_filter_create(const pelnet_model* patches, const pelnet_model* basic_view,
                                        pelnet_atlas_filter** out, pelnet_context* context) {
  if (basic_view == nullptr) return create_tool(patches, out, context);
  return create_handle(out, context, {patches},
                       [&] { return AtlasFilter::create(patches->object, basic_view->object); });
}

size_t pelnet_atlas_filter_scratch_size(const pelnet_atlas_filter* tool,
                                        const pelnet_context* context) {
  return tool != nullptr ? tool->object.scratch_size(context_of(context)) : 0;
}

pelnet_error pelnet_atlas_filter_apply(const pelnet_atlas_filter* tool, const pelnet_picture* in,
                                       const pelnet_plane* occupancy, const pelnet_picture* out,
                                       const pelnet_rect* basic_view, int qp,
                                       pelnet_context* context) {
  const auto apply = [&](const auto& in_view, const auto& out_view) -> Status {
    PELNET_TRY_VALUE(mask, view_of<const std::uint8_t>(*occupancy));
    // basic_view() reads the mask without checking it.
    PELNET_TRY(check_plane(mask, "the mask"));
    const Rect basic = basic_view != nullptr ? rect_of(*basic_view) : tool->object.basic_view(mask);
    return tool->object.apply(in_view, mask, out_view, basic, qp, scratch_of(context),
                              context_of(context));
  };
  return checked_call(context, {tool, in, occupancy, out},
                      [&] { return with_views(apply, in, out); });
}

void pelnet_atlas_filter_destroy(pelnet_atlas_filter* tool) { delete tool; }

}  // extern "C"
}  // namespace pelnet::detail::c
