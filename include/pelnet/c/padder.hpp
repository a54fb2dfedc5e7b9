// Implements the functions of pelnet.h for padding.
#pragma once

#include "pelnet/c/bridge.hpp"
#include "pelnet/tools/padder.hpp"

struct pelnet_padder {
  pelnet::Padder object;
};

namespace pelnet::detail::c {
extern "C" {

pelnet_error pelnet_padder_plain(pelnet_padder** out, pelnet_context* context) {
  return create_handle(out, context, {}, [] { return Result<Padder>(Padder::plain()); });
}

pelnet_error pelnet_padder_search(int standard, pelnet_padder** out, pelnet_context* context) {
  return create_handle(out, context, {}, [&]() -> Result<Padder> {
    PELNET_TRY(check_choice(standard, PELNET_VVC, "standard"));
    return Padder::search(Standard{standard});
  });
}

pelnet_error pelnet_padder_create(const pelnet_model* model, pelnet_padder** out,
                                  pelnet_context* context) {
  return create_tool(model, out, context);
}

size_t pelnet_padder_scratch_size(const pelnet_padder* tool, int width, int height,
                                  const pelnet_context* context) {
  return tool != nullptr ? tool->object.scratch_size(width, height, context_of(context)) : 0;
}

pelnet_error pelnet_padder_pad(const pelnet_padder* tool, const pelnet_picture* in,
                               const pelnet_plane* mask, const pelnet_picture* previous,
                               const pelnet_picture* out, int qp, pelnet_context* context) {
  const auto pad = [&](const auto& in_view, const auto& previous_view,
                       const auto& out_view) -> Status {
    PELNET_TRY_VALUE(active, view_of<const std::uint8_t>(*mask));
    const Scratch scratch = scratch_of(context);
    if (previous == nullptr)
      return tool->object.pad(in_view, active, out_view, qp, scratch, context_of(context));
    return tool->object.pad_next(in_view, active, previous_view, out_view, qp, scratch,
                                 context_of(context));
  };
  // with_views() takes no null picture, so an intra picture passes its input, which goes unused.
  const pelnet_picture* const previous_or_in = previous != nullptr ? previous : in;
  return checked_call(context, {tool, in, mask, out},
                      [&] { return with_views(pad, in, previous_or_in, out); });
}

void pelnet_padder_destroy(pelnet_padder* tool) { delete tool; }

}  // extern "C"
}  // namespace pelnet::detail::c
