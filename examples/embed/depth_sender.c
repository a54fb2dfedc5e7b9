/* Sends a depth camera's frames to standard output, each within 5 mm. The camera is simulated.
 *
 *     embed-depth_sender | embed-depth_receiver
 *
 * A pipe, a socket or a file needs no framing of its own, since each frame states its size. */
#include <pelnet/models/depth_codec.h>
#include <pelnet/pelnet.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

enum { WIDTH = 320, HEIGHT = 240, FRAMES = 5 };

static pelnet_context context;
static uint16_t millimetres[HEIGHT][WIDTH];

static void require(int success, const char* what) {
  if (success) return;
  fprintf(stderr, "cannot %s %s\n", what, context.message);
  exit(1);
}

/* Draws a box that moves along a slanted wall. The shadow beside the box is a hole. */
static void capture(int time) {
  for (int y = 0; y < HEIGHT; ++y) {
    for (int x = 0; x < WIDTH; ++x) {
      const int across = x - 100 - 4 * time;
      int depth = 3000 - 2 * x + y / 3;
      if (y > 80 && y < 180 && across > -10 && across < 80) depth = across < 0 ? 0 : 1000;
      millimetres[y][x] = (uint16_t)depth;
    }
  }
}

int main(void) {
#ifdef _WIN32
  _setmode(_fileno(stdout), _O_BINARY);
#endif
  pelnet_model* model = NULL;
  pelnet_depth_codec* codec = NULL;
  require(pelnet_model_embedded(&pelnet_model_depth_codec, &model, &context) == PELNET_OK, "load:");
  require(pelnet_depth_codec_create(model, &codec, &context) == PELNET_OK, "create:");
  pelnet_model_destroy(model);

  /* All memory is taken before the first frame. */
  const pelnet_depth_settings settings = {.max_error = 5};
  const size_t capacity = pelnet_depth_codec_max_frame_size(codec, WIDTH, HEIGHT, &settings);
  uint8_t* const frame = malloc(capacity);
  context.scratch_size = pelnet_depth_codec_scratch_size(codec, WIDTH, HEIGHT, &context);
  context.scratch = malloc(context.scratch_size);
  require(frame != NULL && context.scratch != NULL, "allocate");

  const pelnet_plane map = {millimetres, sizeof millimetres[0], WIDTH, HEIGHT, sizeof(uint16_t)};
  for (int time = 0; time < FRAMES; ++time) {
    capture(time);
    size_t size = 0;
    const pelnet_error error =
        pelnet_depth_codec_encode(codec, &map, frame, capacity, &size, &settings, &context);
    require(error == PELNET_OK, "encode:");
    require(fwrite(frame, 1, size, stdout) == size && fflush(stdout) == 0, "send");
  }
  free(context.scratch);
  free(frame);
  pelnet_depth_codec_destroy(codec);
  return 0;
}
