/* A host in C written against 0.3.0, which calls every function that it added. Its argument is the
 * folder of models. It prints what a decoder must repeat, and checks the rest itself. */
#include <pelnet/pelnet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition) ((condition) ? (void)0 : fail(__LINE__))
#define OK(call) EXPECT((call) == PELNET_OK)
#define RELEASE "../tests/released/0.3.0/"

enum { width = 80, height = 48, rows = height * 3 / 2, frames = 5 };

/* Luma, and below it Cb and Cr: side by side, or interleaved. */
typedef uint16_t frame[rows][width];

static const char* folder;
static pelnet_context context;
static frame in, other, out;
static uint8_t stream[1 << 16];
static uint32_t hash;

static void fail(int line) {
  printf("line %d: %s\n", line, context.message);
  exit(1);
}

static void add(uint32_t number) { hash = (hash ^ number) * 16777619U + 1; }

static void add_frame(frame samples) {
  for (int y = 0; y < rows; ++y) {
    for (int x = 0; x < width; ++x) add(samples[y][x]);
  }
}

static void print(const char* title) {
  printf("%s %08x\n", title, (unsigned)hash);
  hash = 0;
}

static void reserve(size_t bytes) {
  free(context.scratch);
  context.scratch = malloc(bytes);
  context.scratch_size = bytes;
}

static pelnet_model* load(const char* name) {
  char path[4096];
  pelnet_model* model = NULL;
  snprintf(path, sizeof path, "%s/%s.safetensors", folder, name);
  OK(pelnet_model_load(path, &model, &context));
  return model;
}

/* A slanted edge on a slope, which move over the steps that a block codec leaves. */
static void draw(frame samples, int time, int shift) {
  for (int y = 0; y < rows; ++y) {
    for (int x = 0; x < width; ++x) {
      const int moved = x + 2 * time;
      const int steps = (x / 8 * 5 + y / 8 * 3 + time) % 7;
      const int level = 40 + moved / 2 + steps + (4 * moved > 110 + y ? 90 : 0);
      samples[y][x] = (uint16_t)(level << shift);
    }
  }
}

static pelnet_plane plane(uint16_t* data, int columns, int lines) {
  const pelnet_plane made = {data, sizeof in[0], columns, lines, 2};
  return made;
}

static pelnet_picture picture(frame samples, int interleaved) {
  pelnet_picture made;
  memset(&made, 0, sizeof made);
  made.bit_depth = 10;
  made.planes[0] = plane(samples[0], width, height);
  made.planes[1] = plane(samples[height], interleaved ? width : width / 2, height / 2);
  if (!interleaved) made.planes[2] = plane(&samples[height][width / 2], width / 2, height / 2);
  return made;
}

/* Frames with their samples in the high bits are P010, and are filtered in place. */
static void filter_clip(const pelnet_video_filter* tool, pelnet_video_settings settings,
                        const pelnet_frame_qp* qp) {
  uint16_t(*const result)[width] = settings.high_bits ? in : out;
  const pelnet_picture from = picture(in, settings.high_bits);
  const pelnet_picture to = picture(result, settings.high_bits);
  const int shift = settings.high_bits ? 8 : 2;
  pelnet_video_stream* clip = NULL;
  size_t size = 0;
  int written = 0;
  OK(pelnet_video_filter_state_size(tool, &settings, &size, &context));
  void* const state = malloc(size);
  OK(pelnet_video_stream_create(tool, &settings, state, size, &clip, &context));
  reserve(pelnet_video_stream_scratch_size(clip, &context));
  draw(in, 9, shift);
  OK(pelnet_video_stream_push(clip, &from, qp, &to, &written, &context));
  pelnet_video_stream_reset(clip);
  for (int time = 0; time < frames || written; ++time) {
    if (time < frames) {
      draw(in, time, shift);
      OK(pelnet_video_stream_push(clip, &from, qp, &to, &written, &context));
    } else {
      OK(pelnet_video_stream_flush(clip, &to, &written, &context));
    }
    EXPECT((written != 0) == (time >= settings.delay && time < frames + settings.delay));
    if (!written) continue;
    add_frame(result);
    add((uint32_t)pelnet_video_stream_qp(clip));
  }
  pelnet_video_stream_destroy(clip);
  free(state);
}

static void video_filter(void) {
  int8_t qps[] = {22, 30, 37, 42, 47, 51};
  const pelnet_frame_qp whole = {.qp = 37};
  const pelnet_frame_qp map = {0, 32, {qps, 3, 3, 2, 1}};
  const pelnet_video_settings p010 = {width, height, width / 2, height / 2, 10, 1, 1, 60, 1};
  const pelnet_picture like = picture(in, 0);
  pelnet_model* model = load("video_filter");
  pelnet_video_filter* tool = NULL;
  OK(pelnet_video_filter_create(model, &tool, &context));
  pelnet_video_settings settings = pelnet_video_filter_defaults(tool, &like);
  EXPECT(settings.width == width && settings.height == height && settings.bit_depth == 10 &&
         settings.chroma_width == width / 2 && settings.chroma_height == height / 2 &&
         !settings.high_bits && settings.delay == 2 && settings.strength == 100 &&
         !settings.trust_qp);
  EXPECT(map.block_size == 32 && map.map.data == qps);
  filter_clip(tool, settings, NULL);
  print("video");
  settings.delay = 0;
  filter_clip(tool, settings, &whole);
  print("video with a QP");
  filter_clip(tool, p010, &map);
  print("video in P010 with a map");
  pelnet_video_filter_destroy(tool);
  pelnet_model_destroy(model);
}

static void imported_filter(void) {
  uint8_t strengths[] = {0, 1, 2, 2, 0, 1};
  int16_t qps[] = {-5, 42};
  const pelnet_plane strength_map = {strengths, 3, 3, 2, 1}, qp_map = {qps, 4, 2, 1, 2};
  const pelnet_picture from = picture(in, 0), prediction = picture(other, 0), to = picture(out, 0);
  const pelnet_filter_input inputs[] = {
      {.name = "pred", .picture = &prediction},
      {"strength", NULL, &strength_map, 32, 0, 0},
      {.name = "base", .number = 30},
      {.name = "qp", .map = &qp_map, .block = 64, .is_signed = 1}};
  const pelnet_rect region = {32, 16, 48, 16};
  pelnet_model* model = load(RELEASE "inputs/further_inputs");
  pelnet_filter* tool = NULL;
  OK(pelnet_filter_create(model, &tool, &context));
  const size_t count = pelnet_filter_input_count(tool);
  for (size_t i = 0; i < count; ++i)
    printf("port %s %d\n", pelnet_filter_input_name(tool, i),
           pelnet_filter_input_is_picture(tool, i));
  EXPECT(pelnet_filter_input_name(tool, count) == NULL);
  reserve(pelnet_filter_scratch_size(tool, &context));
  draw(in, 0, 2);
  draw(other, 1, 2);
  OK(pelnet_filter_apply_inputs(tool, &from, inputs, 3, &to, NULL, 37, &context));
  OK(pelnet_filter_apply_inputs(tool, &from, inputs, 4, &to, &region, 0, &context));
  add_frame(out);
  print("imported");
  pelnet_filter_destroy(tool);
  pelnet_model_destroy(model);

  model = load(RELEASE "inputs/in_blocks");
  OK(pelnet_filter_create(model, &tool, &context));
  EXPECT(pelnet_filter_reach(tool) == 4 && pelnet_filter_block_width(tool) == 32 &&
         pelnet_filter_block_height(tool) == 16);
  pelnet_filter_destroy(tool);
  pelnet_model_destroy(model);
}

static void interleaved_chroma(void) {
  const pelnet_picture past = picture(in, 1), future = picture(other, 1), to = picture(out, 0);
  pelnet_model *filter_model = load("loop_filter_fast_v2"), *model = load("interpolate_v3");
  pelnet_filter* filter = NULL;
  pelnet_interpolator* interpolator = NULL;
  OK(pelnet_filter_create(filter_model, &filter, &context));
  OK(pelnet_interpolator_create(model, &interpolator, &context));
  draw(in, 0, 2);
  draw(other, 2, 2);
  reserve(pelnet_filter_scratch_size(filter, &context));
  OK(pelnet_filter_apply(filter, &past, &to, NULL, 37, &context));
  add_frame(out);
  print("filter");
  reserve(pelnet_interpolator_scratch_size(interpolator, &context));
  OK(pelnet_interpolator_apply(interpolator, &past, &future, &to, &context));
  add_frame(out);
  print("interpolate");
  pelnet_interpolator_destroy(interpolator);
  pelnet_filter_destroy(filter);
  pelnet_model_destroy(model);
  pelnet_model_destroy(filter_model);
}

/* What the encoder chooses within the bound is free to improve, so only the bound is checked. */
static void depth_codec(void) {
  static float real[height][width];
  const pelnet_depth_settings settings = {2, 0.015625, 0.25F, 12, 2, "time", 4};
  const pelnet_plane map = plane(in[0], width, height), to = plane(out[0], width, height);
  const pelnet_plane to_real = {real, sizeof real[0], width, height, 4};
  const int64_t pixels = (int64_t)width * height;
  pelnet_model* model = load("depth_codec");
  pelnet_depth_codec* tool = NULL;
  pelnet_depth_info info;
  size_t size = 0, stated = 0;
  draw(in, 0, 0);
  in[5][5] = 0;
  OK(pelnet_depth_codec_create(model, &tool, &context));
  reserve(pelnet_depth_codec_scratch_size(tool, width, height, &context));
  const size_t capacity = pelnet_depth_codec_max_frame_size(tool, width, height, &settings);
  EXPECT(capacity > 0 && capacity <= sizeof stream && settings.stripes == 2);
  OK(pelnet_depth_codec_encode(tool, &map, stream, capacity, &size, &settings, &context));
  OK(pelnet_depth_frame_size(stream, PELNET_DEPTH_HEADER_SIZE, &stated, &context));
  EXPECT(pelnet_read_depth_info(stream, size, &info, pixels - 1, &context) != PELNET_OK);
  OK(pelnet_read_depth_info(stream, size, &info, pixels, &context));
  EXPECT(stated == size && info.frame_size == size && info.width == width && info.height == height);
  EXPECT(info.bit_depth == settings.bit_depth && info.max_error == settings.max_error &&
         info.max_relative_error == settings.max_relative_error && info.step == settings.step &&
         info.metadata_size == settings.metadata_size &&
         memcmp(info.metadata, settings.metadata, info.metadata_size) == 0);
  printf("depth model %016llx\n", (unsigned long long)info.model_hash);
  OK(pelnet_depth_codec_decode(tool, stream, size, &to, &context));
  OK(pelnet_depth_codec_decode(tool, stream, size, &to_real, &context));
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x)
      EXPECT(abs(out[y][x] - in[y][x]) <= 2 && real[y][x] == (float)out[y][x] * settings.step);
  }
  EXPECT(out[5][5] == 0);
  OK(pelnet_depth_codec_encode(tool, &map, stream, sizeof stream, &size, NULL, &context));
  OK(pelnet_depth_codec_decode(tool, stream, size, &to, &context));
  EXPECT(memcmp(out, in, height * sizeof in[0]) == 0);
  pelnet_depth_codec_destroy(tool);
  pelnet_model_destroy(model);
}

static void image_codec(void) {
  static uint8_t grey[height][width];
  const pelnet_picture from = {{{grey, width, width, height, 1}}, 8};
  const int64_t pixels = (int64_t)width * height;
  const size_t capacity = 150;
  pelnet_model* model = load("image_codec_v2");
  pelnet_image_codec* tool = NULL;
  pelnet_image_info info;
  size_t size = 0;
  draw(in, 0, 0);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) grey[y][x] = (uint8_t)in[y][x];
  }
  OK(pelnet_image_codec_create(model, &tool, &context));
  reserve(pelnet_image_codec_scratch_size(tool, width, height, &context));
  OK(pelnet_image_codec_compress_to_size(tool, &from, NULL, stream, capacity, &size, &context));
  EXPECT(pelnet_read_image_info_within(stream, size, &info, pixels - 1, &context) != PELNET_OK);
  OK(pelnet_read_image_info_within(stream, size, &info, pixels, &context));
  EXPECT(size <= capacity && info.width == width && info.height == height);
  pelnet_image_codec_destroy(tool);
  pelnet_model_destroy(model);
}

int main(int argc, char** argv) {
  folder = argc > 1 ? argv[1] : "weights";
  video_filter();
  imported_filter();
  interleaved_chroma();
  depth_codec();
  image_codec();
  free(context.scratch);
  return 0;
}
