// Implements the functions of pelnet.h for frame interpolation and virtual references.
#pragma once

#include "pelnet/c/bridge.hpp"
#include "pelnet/tools/interpolate.hpp"
#include "pelnet/tools/reference_lists.hpp"

struct pelnet_interpolator {
  pelnet::FrameInterpolator object;
};

namespace pelnet::detail::c {
extern "C" {

pelnet_error pelnet_interpolator_create(const pelnet_model* model, pelnet_interpolator** out,
                                        pelnet_context* context) {
  return create_tool(model, out, context);
}

size_t pelnet_interpolator_scratch_size(const pelnet_interpolator* tool,
                                        const pelnet_context* context) {
  return tool != nullptr ? tool->object.scratch_size(context_of(context)) : 0;
}

pelnet_error pelnet_interpolator_apply(const pelnet_interpolator* tool, const pelnet_picture* first,
                                       const pelnet_picture* second, const pelnet_picture* middle,
                                       pelnet_context* context) {
  const auto apply = [&](const auto& first_view, const auto& second_view, const auto& middle_view) {
    return tool->object.apply(first_view, second_view, middle_view, scratch_of(context),
                              context_of(context));
  };
  return checked_call(context, {tool, first, second, middle},
                      [&] { return with_views(apply, first, second, middle); });
}

void pelnet_interpolator_destroy(pelnet_interpolator* tool) { delete tool; }

pelnet_error pelnet_reference_lists(pelnet_picture_group group, int position, pelnet_lists* out,
                                    int virtual_layers, int both_lists, pelnet_context* context) {
  return checked_call(context, {out}, [&]() -> Status {
    PELNET_TRY(check_choice(virtual_layers, PELNET_VIRTUAL_EVERY, "the choice of layers"));
    const VirtualReferences options{VirtualReferences::Layers{virtual_layers}, both_lists != 0};
    const PictureGroup pictures{group.start, group.length, group.earlier_key};
    PELNET_TRY_VALUE(lists, reference_lists(pictures, position, options));
    out->order = lists.order;
    out->layer = lists.layer;
    for (int list = 0; list < 2; ++list) {
      for (int index = 0; index < 2; ++index) {
        const Reference& entry = lists.entries[list][index];
        out->entries[list][index] = {entry.order, entry.towards};
      }
    }
    return {};
  });
}

pelnet_error pelnet_virtual_candidate(const pelnet_lists* real, pelnet_reference* out,
                                      pelnet_context* context) {
  return checked_call(context, {real, out}, [&] {
    // The candidate depends only on the first entry of each list.
    const Reference past{real->entries[0][0].order};
    const Reference future{real->entries[1][0].order};
    const ReferenceLists lists{real->order, real->layer, {{past}, {future}}};
    const Reference candidate = virtual_candidate(lists);
    *out = {candidate.order, candidate.towards};
    return Status();
  });
}

pelnet_error pelnet_estimate_virtual_gain(const pelnet_plane* original, const pelnet_plane* past,
                                          const pelnet_plane* future,
                                          const pelnet_plane* interpolated, double* gain,
                                          pelnet_context* context) {
  const auto estimate = [&](const auto&... planes) -> Status {
    PELNET_TRY_VALUE(share, estimate_virtual_gain(planes...));
    *gain = share;
    return {};
  };
  return checked_call(context, {original, past, future, interpolated, gain},
                      [&] { return with_views(estimate, original, past, future, interpolated); });
}

}  // extern "C"
}  // namespace pelnet::detail::c
