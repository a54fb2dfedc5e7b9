/* Continues an edge through a block, with the model at the given path. */
#include <pelnet/pelnet.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char** argv) {
  static uint16_t depth[32][32];
  for (int i = 0; i < 32 * 32; ++i) depth[i / 32][i % 32] = i % 32 < 24 ? 1000 : 3000;
  const pelnet_plane picture = {depth, sizeof depth[0], 32, 32, 2};
  uint16_t block[16][16];
  const pelnet_plane out = {block, sizeof block[0], 16, 16, 2};

  pelnet_context context = {0};
  pelnet_model* model = NULL;
  pelnet_depth* predictor = NULL;
  if (pelnet_model_load(argc > 1 ? argv[1] : "", &model, &context) ||
      pelnet_depth_create(model, &predictor, &context)) {
    return puts(context.message), 1;
  }
  context.scratch_size = pelnet_depth_scratch_size(predictor, &context);
  context.scratch = malloc(context.scratch_size);
  if (pelnet_depth_predict(predictor, &picture, (pelnet_rect){16, 16, 16, 16},
                           (pelnet_neighbours){1, 1, 0, 0}, 16, &out, 0, &context)) {
    return puts(context.message), 1;
  }
  free(context.scratch);
  pelnet_depth_destroy(predictor);
  pelnet_model_destroy(model);
  return block[2][2] < 1500 && block[2][14] > 2500 ? 0 : 2;
}
