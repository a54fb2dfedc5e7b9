/* host FILTER DEPTH: the least microseconds for a 480x128 picture, and for a 16x16 depth block. */
#define _POSIX_C_SOURCE 199309L
#include <pelnet/pelnet.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { width = 480, height = 128 };
static uint16_t samples[2][height * 3 / 2][width];
static pelnet_context context;

static void check(pelnet_error error) {
  if (error != PELNET_OK) exit(fprintf(stderr, "%s\n", context.message) != 0);
}

static double microseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return 1e6 * (double)now.tv_sec + 1e-3 * (double)now.tv_nsec;
}

static pelnet_picture picture(int index) {
  const ptrdiff_t stride = sizeof samples[0][0];
  const pelnet_picture result = {
      {{samples[index], stride, width, height, 2},
       {samples[index][height], stride, width / 2, height / 2, 2},
       {samples[index][height] + width / 2, stride, width / 2, height / 2, 2}},
      10};
  return result;
}

int main(int count, char** arguments) {
  if (count != 3) return 2;
  for (int y = 0; y < height * 3 / 2; ++y) {
    for (int x = 0; x < width; ++x) samples[0][y][x] = (uint16_t)((x * x + 5 * y) % 900);
  }
  pelnet_model* models[2];
  pelnet_filter* filter = NULL;
  pelnet_depth* depth = NULL;
  for (int i = 0; i < 2; ++i) check(pelnet_model_load(arguments[i + 1], &models[i], &context));
  check(pelnet_filter_create(models[0], &filter, &context));
  check(pelnet_depth_create(models[1], &depth, &context));
  context.scratch_size =
      pelnet_filter_scratch_size(filter, &context) + pelnet_depth_scratch_size(depth, &context);
  context.scratch = malloc(context.scratch_size);

  const pelnet_picture in = picture(0), out = picture(1);
  const pelnet_plane block = {samples[1], sizeof samples[0][0], 16, 16, 2};
  for (int tool = 0; tool < 2; ++tool) {
    double least = 1e9;
    for (int round = 0; round < (tool == 0 ? 10 : 2000); ++round) {
      const double start = microseconds();
      check(tool == 0
                ? pelnet_filter_apply(filter, &in, &out, NULL, 32, &context)
                : pelnet_depth_predict(depth, &in.planes[0], (pelnet_rect){16, 16, 16, 16},
                                       (pelnet_neighbours){1, 1, 0, 0}, 10, &block, 0, &context));
      const double taken = microseconds() - start;
      least = taken < least ? taken : least;
    }
    printf("%f\n", least);
  }
  return 0;
}
