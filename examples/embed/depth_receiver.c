/* Receives depth frames on standard input, and prints the distance in the middle of each. It
 * reports damage, and goes on at the next intact frame. See depth_sender.c. */
#include <pelnet/models/depth_codec.h>
#include <pelnet/pelnet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

/* A frame holds its samples at the worst, with up to 64 KiB of metadata and a small header. */
enum { MAX_PIXELS = 1280 * 720, MAX_FRAME = 2 * MAX_PIXELS + 128 * 1024 };

static pelnet_context context;
static uint16_t millimetres[MAX_PIXELS];
static uint8_t received[MAX_FRAME];
static size_t held; /* So many bytes of `received` are in use. */

static void require(int success, const char* what) {
  if (success) return;
  fprintf(stderr, "cannot %s %s\n", what, context.message);
  exit(1);
}

/* Waits until `count` bytes are held, or the input ends. Returns how many are held. */
static size_t receive(size_t count) {
  if (held < count && count <= MAX_FRAME) held += fread(received + held, 1, count - held, stdin);
  return held;
}

/* Decodes the frame that the held bytes start with. Returns its size, or 0 after an error. */
static size_t show_frame(const pelnet_depth_codec* codec) {
  size_t size = 0;
  pelnet_depth_info info;
  if (pelnet_depth_frame_size(received, held, &size, &context) != PELNET_OK) return 0;
  if (pelnet_read_depth_info(received, receive(size), &info, MAX_PIXELS, &context) != PELNET_OK)
    return 0;

  const size_t scratch_size =
      pelnet_depth_codec_scratch_size(codec, info.width, info.height, &context);
  if (scratch_size > context.scratch_size) {
    context.scratch = realloc(context.scratch, scratch_size);
    context.scratch_size = scratch_size;
    require(context.scratch != NULL, "allocate");
  }
  const pelnet_plane map = {millimetres, 2 * info.width, info.width, info.height, sizeof(uint16_t)};
  if (pelnet_depth_codec_decode(codec, received, size, &map, &context) != PELNET_OK) return 0;
  const int middle = millimetres[info.height / 2 * info.width + info.width / 2];
  printf("%dx%d, %d mm in the middle\n", info.width, info.height, middle);
  return size;
}

int main(void) {
#ifdef _WIN32
  _setmode(_fileno(stdin), _O_BINARY);
#endif
  pelnet_model* model = NULL;
  pelnet_depth_codec* codec = NULL;
  require(pelnet_model_embedded(&pelnet_model_depth_codec, &model, &context) == PELNET_OK, "load:");
  require(pelnet_depth_codec_create(model, &codec, &context) == PELNET_OK, "create:");
  pelnet_model_destroy(model);

  int in_step = 1; /* This is 0 during the search for the next frame. */
  int status = 0;
  while (receive(PELNET_DEPTH_HEADER_SIZE) > 0) {
    const size_t size = show_frame(codec);
    if (size == 0 && in_step) {
      fprintf(stderr, "%s\n", context.message);
      status = 1;
    }
    in_step = size > 0;
    /* After damage the next frame can start at any byte, though only at the P of its signature. */
    const uint8_t* const next = in_step ? received + size : memchr(received + 1, 'P', held - 1);
    held = next != NULL ? held - (size_t)(next - received) : 0;
    if (held > 0) memmove(received, next, held);
  }
  free(context.scratch);
  pelnet_depth_codec_destroy(codec);
  return status;
}
