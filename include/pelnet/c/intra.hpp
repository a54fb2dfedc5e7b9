// Implements the functions of pelnet.h for the three intra predictors: the learned one for depth,
// geometric partition, and VVC's modes.
#pragma once

#include "pelnet/c/bridge.hpp"
#include "pelnet/tools/depth_intra.hpp"
#include "pelnet/tools/geometric_partition.hpp"
#include "pelnet/tools/vvc_intra.hpp"

struct pelnet_depth {
  pelnet::DepthPredictor object;
};
struct pelnet_geometric {
  pelnet::GeometricPartition object;
};
struct pelnet_vvc_intra {
  pelnet::VvcIntra object;
};

namespace pelnet::detail::c {

inline Neighbours neighbours_of(const pelnet_neighbours& neighbours) {
  return {neighbours.left != 0, neighbours.above != 0, neighbours.above_right,
          neighbours.below_left};
}

inline Status check_form(int form) { return check_choice(form, PELNET_GEOMETRIC_REFINED, "form"); }

extern "C" {

pelnet_error pelnet_depth_create(const pelnet_model* model, pelnet_depth** out,
                                 pelnet_context* context) {
  return create_tool(model, out, context);
}

int pelnet_depth_block_size(const pelnet_depth* tool) {
  return tool != nullptr ? tool->object.block_size() : 0;
}

int pelnet_depth_candidates(const pelnet_depth* tool) {
  return tool != nullptr ? tool->object.candidates() : 0;
}

int pelnet_depth_bit_exact(const pelnet_depth* tool) {
  return tool != nullptr && tool->object.bit_exact() ? 1 : 0;
}

size_t pelnet_depth_scratch_size(const pelnet_depth* tool, const pelnet_context* context) {
  return tool != nullptr ? tool->object.scratch_size(context_of(context)) : 0;
}

pelnet_error pelnet_depth_predict(const pelnet_depth* tool, const pelnet_plane* picture,
                                  pelnet_rect block, pelnet_neighbours neighbours, int bit_depth,
                                  const pelnet_plane* out, int first_candidate,
                                  pelnet_context* context) {
  const auto predict = [&](const auto& picture_view, const auto& out_view) {
    return tool->object.predict(picture_view, rect_of(block), neighbours_of(neighbours), bit_depth,
                                out_view, first_candidate, scratch_of(context),
                                context_of(context));
  };
  return checked_call(context, {tool, picture, out},
                      [&] { return with_views(predict, picture, out); });
}

void pelnet_depth_destroy(pelnet_depth* tool) { delete tool; }

pelnet_error pelnet_geometric_create(int form, pelnet_geometric** out, pelnet_context* context) {
  return create_handle(out, context, {}, [&]() -> Result<GeometricPartition> {
    PELNET_TRY(check_form(form));
    return GeometricPartition(GeometricForm{form});
  });
}

pelnet_error pelnet_geometric_analyse(pelnet_geometric* tool, const pelnet_plane* picture,
                                      pelnet_rect block, pelnet_neighbours neighbours,
                                      int bit_depth, int qp, pelnet_context* context) {
  const auto analyse = [&](const auto& picture_view) {
    return tool->object.analyse(picture_view, rect_of(block), neighbours_of(neighbours), bit_depth,
                                qp);
  };
  return checked_call(context, {tool, picture}, [&] { return with_views(analyse, picture); });
}

int pelnet_geometric_lines(const pelnet_geometric* tool) {
  return tool != nullptr ? tool->object.lines() : 0;
}

pelnet_error pelnet_geometric_search(const pelnet_geometric* tool, const pelnet_plane* source,
                                     pelnet_line_refinement* out, uint32_t lambda,
                                     pelnet_context* context) {
  const auto search = [&](const auto& source_view) -> Status {
    PELNET_TRY_VALUE(best, tool->object.search(source_view, lambda));
    *out = {best.step, best.turn, best.shift};
    return {};
  };
  return checked_call(context, {tool, source, out}, [&] { return with_views(search, source); });
}

pelnet_error pelnet_geometric_predict(const pelnet_geometric* tool, const pelnet_plane* out,
                                      pelnet_line_refinement refinement, pelnet_context* context) {
  const auto predict = [&](const auto& out_view) {
    return tool->object.predict(out_view, {refinement.step, refinement.turn, refinement.shift});
  };
  return checked_call(context, {tool, out}, [&] { return with_views(predict, out); });
}

void pelnet_geometric_destroy(pelnet_geometric* tool) { delete tool; }

pelnet_error pelnet_predict_geometric(const pelnet_plane* picture, pelnet_rect block,
                                      pelnet_neighbours neighbours, int bit_depth, int qp,
                                      const pelnet_plane* out, int* lines,
                                      pelnet_line_refinement refinement, int form,
                                      pelnet_context* context) {
  pelnet_error error = report(check_form(form), context);
  if (error != PELNET_OK) return error;
  pelnet_geometric tool{GeometricPartition(GeometricForm{form})};
  error = pelnet_geometric_analyse(&tool, picture, block, neighbours, bit_depth, qp, context);
  if (error != PELNET_OK) return error;
  error = pelnet_geometric_predict(&tool, out, refinement, context);
  if (error != PELNET_OK) return error;
  if (lines != nullptr) *lines = tool.object.lines();
  return PELNET_OK;
}

pelnet_error pelnet_search_geometric(const pelnet_plane* picture, pelnet_rect block,
                                     pelnet_neighbours neighbours, int bit_depth, int qp,
                                     const pelnet_plane* source, pelnet_line_refinement* out,
                                     uint32_t lambda, pelnet_context* context) {
  pelnet_geometric tool{GeometricPartition(GeometricForm::refined)};
  const pelnet_error error =
      pelnet_geometric_analyse(&tool, picture, block, neighbours, bit_depth, qp, context);
  if (error != PELNET_OK) return error;
  return pelnet_geometric_search(&tool, source, out, lambda, context);
}

pelnet_error pelnet_vvc_intra_create(pelnet_vvc_intra** out, pelnet_context* context) {
  return create_handle(out, context, {}, [] { return Result<VvcIntra>(VvcIntra()); });
}

pelnet_error pelnet_vvc_intra_gather(pelnet_vvc_intra* tool, const pelnet_plane* picture,
                                     pelnet_rect block, pelnet_neighbours neighbours, int bit_depth,
                                     pelnet_context* context) {
  const auto gather = [&](const auto& picture_view) {
    return tool->object.gather(picture_view, rect_of(block), neighbours_of(neighbours), bit_depth);
  };
  return checked_call(context, {tool, picture}, [&] { return with_views(gather, picture); });
}

pelnet_error pelnet_vvc_intra_predict(const pelnet_vvc_intra* tool, const pelnet_plane* out,
                                      int mode, pelnet_context* context) {
  const auto predict = [&](const auto& out_view) { return tool->object.predict(out_view, mode); };
  return checked_call(context, {tool, out}, [&] { return with_views(predict, out); });
}

void pelnet_vvc_intra_destroy(pelnet_vvc_intra* tool) { delete tool; }

pelnet_error pelnet_predict_vvc_intra(const pelnet_plane* picture, pelnet_rect block,
                                      pelnet_neighbours neighbours, int bit_depth,
                                      const pelnet_plane* out, int mode, pelnet_context* context) {
  pelnet_vvc_intra tool;
  const pelnet_error error =
      pelnet_vvc_intra_gather(&tool, picture, block, neighbours, bit_depth, context);
  if (error != PELNET_OK) return error;
  return pelnet_vvc_intra_predict(&tool, out, mode, context);
}

}  // extern "C"
}  // namespace pelnet::detail::c
