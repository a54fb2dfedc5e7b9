// pelnet.h: the intra predictors.
#pragma once

#include "pelnet/c/bridge.hpp"
#include "pelnet/tools/depth_intra.hpp"
#include "pelnet/tools/geometric_partition.hpp"
#include "pelnet/tools/vvc_intra.hpp"

struct pelnet_depth {
  pelnet::DepthPredictor inner;
};
struct pelnet_geometric {
  pelnet::GeometricPartition inner;
};
struct pelnet_vvc_intra {
  pelnet::VvcIntra inner;
};

namespace pelnet::detail::c {

inline Neighbours neighbours_of(const pelnet_neighbours& from) {
  return {from.left != 0, from.above != 0, from.above_right, from.below_left};
}

extern "C" {

pelnet_error pelnet_depth_create(const pelnet_model* model, pelnet_depth** out,
                                 pelnet_context* context) {
  return create(model, out, context);
}

int pelnet_depth_block_size(const pelnet_depth* tool) {
  return tool != nullptr ? tool->inner.block_size() : 0;
}

int pelnet_depth_candidates(const pelnet_depth* tool) {
  return tool != nullptr ? tool->inner.candidates() : 0;
}

int pelnet_depth_bit_exact(const pelnet_depth* tool) {
  return tool != nullptr && tool->inner.bit_exact() ? 1 : 0;
}

size_t pelnet_depth_scratch_size(const pelnet_depth* tool, const pelnet_context* context) {
  return tool != nullptr ? tool->inner.scratch_size(context_of(context)) : 0;
}

pelnet_error pelnet_depth_predict(const pelnet_depth* tool, const pelnet_plane* picture,
                                  pelnet_rect block, pelnet_neighbours neighbours, int bit_depth,
                                  const pelnet_plane* out, int first_candidate,
                                  pelnet_context* context) {
  const auto predict = [&](const auto& from, const auto& to) {
    return tool->inner.predict(from, rect_of(block), neighbours_of(neighbours), bit_depth, to,
                               first_candidate, scratch_of(context), context_of(context));
  };
  return call(context, {tool, picture, out}, [&] { return with_views(predict, picture, out); });
}

void pelnet_depth_destroy(pelnet_depth* tool) { delete tool; }

pelnet_error pelnet_geometric_create(int form, pelnet_geometric** out, pelnet_context* context) {
  return create(out, context, {}, [&]() -> Result<GeometricPartition> {
    PELNET_TRY(check_choice(form, PELNET_GEOMETRIC_REFINED, "form"));
    return GeometricPartition(GeometricForm{form});
  });
}

pelnet_error pelnet_geometric_analyse(pelnet_geometric* tool, const pelnet_plane* picture,
                                      pelnet_rect block, pelnet_neighbours neighbours,
                                      int bit_depth, int qp, pelnet_context* context) {
  const auto analyse = [&](const auto& from) {
    return tool->inner.analyse(from, rect_of(block), neighbours_of(neighbours), bit_depth, qp);
  };
  return call(context, {tool, picture}, [&] { return with_views(analyse, picture); });
}

int pelnet_geometric_lines(const pelnet_geometric* tool) {
  return tool != nullptr ? tool->inner.lines() : 0;
}

pelnet_error pelnet_geometric_search(const pelnet_geometric* tool, const pelnet_plane* source,
                                     pelnet_line_refinement* out, uint32_t lambda,
                                     pelnet_context* context) {
  const auto search = [&](const auto& from) -> Status {
    PELNET_TRY_VALUE(best, tool->inner.search(from, lambda));
    *out = {best.step, best.turn, best.shift};
    return {};
  };
  return call(context, {tool, source, out}, [&] { return with_views(search, source); });
}

pelnet_error pelnet_geometric_predict(const pelnet_geometric* tool, const pelnet_plane* out,
                                      pelnet_line_refinement refinement, pelnet_context* context) {
  const auto predict = [&](const auto& to) {
    return tool->inner.predict(to, {refinement.step, refinement.turn, refinement.shift});
  };
  return call(context, {tool, out}, [&] { return with_views(predict, out); });
}

void pelnet_geometric_destroy(pelnet_geometric* tool) { delete tool; }

pelnet_error pelnet_predict_geometric(const pelnet_plane* picture, pelnet_rect block,
                                      pelnet_neighbours neighbours, int bit_depth, int qp,
                                      const pelnet_plane* out, int* lines,
                                      pelnet_line_refinement refinement, int form,
                                      pelnet_context* context) {
  pelnet_geometric tool{GeometricPartition(GeometricForm{form})};
  pelnet_error error =
      call(context, {}, [&] { return check_choice(form, PELNET_GEOMETRIC_REFINED, "form"); });
  if (error == PELNET_OK)
    error = pelnet_geometric_analyse(&tool, picture, block, neighbours, bit_depth, qp, context);
  if (error == PELNET_OK) error = pelnet_geometric_predict(&tool, out, refinement, context);
  if (error == PELNET_OK && lines != nullptr) *lines = tool.inner.lines();
  return error;
}

pelnet_error pelnet_search_geometric(const pelnet_plane* picture, pelnet_rect block,
                                     pelnet_neighbours neighbours, int bit_depth, int qp,
                                     const pelnet_plane* source, pelnet_line_refinement* out,
                                     uint32_t lambda, pelnet_context* context) {
  pelnet_geometric tool{GeometricPartition()};
  const pelnet_error error =
      pelnet_geometric_analyse(&tool, picture, block, neighbours, bit_depth, qp, context);
  return error != PELNET_OK ? error : pelnet_geometric_search(&tool, source, out, lambda, context);
}

pelnet_error pelnet_vvc_intra_create(pelnet_vvc_intra** out, pelnet_context* context) {
  return create(out, context, {}, [] { return Result<VvcIntra>(VvcIntra()); });
}

pelnet_error pelnet_vvc_intra_gather(pelnet_vvc_intra* tool, const pelnet_plane* picture,
                                     pelnet_rect block, pelnet_neighbours neighbours, int bit_depth,
                                     pelnet_context* context) {
  const auto gather = [&](const auto& from) {
    return tool->inner.gather(from, rect_of(block), neighbours_of(neighbours), bit_depth);
  };
  return call(context, {tool, picture}, [&] { return with_views(gather, picture); });
}

pelnet_error pelnet_vvc_intra_predict(const pelnet_vvc_intra* tool, const pelnet_plane* out,
                                      int mode, pelnet_context* context) {
  const auto predict = [&](const auto& to) { return tool->inner.predict(to, mode); };
  return call(context, {tool, out}, [&] { return with_views(predict, out); });
}

void pelnet_vvc_intra_destroy(pelnet_vvc_intra* tool) { delete tool; }

pelnet_error pelnet_predict_vvc_intra(const pelnet_plane* picture, pelnet_rect block,
                                      pelnet_neighbours neighbours, int bit_depth,
                                      const pelnet_plane* out, int mode, pelnet_context* context) {
  pelnet_vvc_intra tool;
  const pelnet_error error =
      pelnet_vvc_intra_gather(&tool, picture, block, neighbours, bit_depth, context);
  return error != PELNET_OK ? error : pelnet_vvc_intra_predict(&tool, out, mode, context);
}

}  // extern "C"
}  // namespace pelnet::detail::c
