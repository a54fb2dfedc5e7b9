/* A host in C written against 0.1.0, which calls every function that it offered. Its argument is
 * the folder of models. It prints what a decoder must repeat, and checks the rest itself. */
#include <pelnet/embedded.h>
#include <pelnet/models/depth_published_8.h>
#include <pelnet/pelnet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition) ((condition) ? (void)0 : fail(__LINE__))
#define OK(call) EXPECT((call) == PELNET_OK)

enum { side = 64 };
typedef uint8_t samples[3][side][side];

static const char* folder;
static pelnet_context context;
static samples first, second, out;

static void fail(int line) {
  printf("line %d: %s\n", line, context.message);
  exit(1);
}

static void print(const char* title) {
  uint32_t state = 0;
  for (size_t i = 0; i < sizeof out; ++i)
    state = (state ^ ((const uint8_t*)out)[i]) * 16777619U + 1;
  printf("%s %08x\n", title, (unsigned)state);
}

static void reserve(size_t bytes) {
  free(context.scratch);
  context.scratch = malloc(bytes);
  context.scratch_size = bytes;
}

static const char* path_of(const char* name) {
  static char path[4096];
  snprintf(path, sizeof path, "%s/%s.safetensors", folder, name);
  return path;
}

/* Each call replaces the model of the last. */
static const pelnet_model* load(const char* name) {
  static pelnet_model* model;
  pelnet_model_destroy(model);
  model = NULL;
  if (name != NULL) OK(pelnet_model_load(path_of(name), &model, &context));
  return model;
}

static pelnet_plane plane(void* data, int length) {
  const pelnet_plane made = {data, side, length, length, 1};
  return made;
}

static pelnet_picture picture(samples of, int chroma) {
  const pelnet_picture made = {{plane(of[0], side), plane(of[1], chroma), plane(of[2], chroma)}, 8};
  return made;
}

static void pool(void* calls, int count, void (*task)(void* data, int index), void* data) {
  for (int i = 0; i < count; ++i) task(data, i);
  ++*(int*)calls;
}

static void models(void) {
  static char bytes[1 << 16];
  EXPECT(strcmp(pelnet_version(), "0.1.0") >= 0);
  EXPECT(PELNET_INVALID_ARGUMENT == 1 && PELNET_BAD_MODEL == 2 && PELNET_BAD_DATA == 3 &&
         PELNET_UNSUPPORTED == 4 && PELNET_IO == 5 && PELNET_OUT_OF_MEMORY == 6);
  EXPECT(sizeof(pelnet_rect) == 16 && sizeof context.message == 384 &&
         offsetof(pelnet_context, message) == 8 + 4 * sizeof(void*));
  FILE* const file = fopen(path_of("depth_published_8"), "rb");
  EXPECT(file != NULL);
  const size_t size = fread(bytes, 1, sizeof bytes, file);
  fclose(file);
  const pelnet_embedded* const source = &pelnet_model_depth_published_8;
  pelnet_model *parsed = NULL, *embedded = NULL;
  OK(pelnet_model_parse(bytes, size, &parsed, &context));
  OK(pelnet_model_embedded(source, &embedded, NULL));
  EXPECT(pelnet_model_hash(parsed) == pelnet_model_hash(embedded));
  pelnet_model_destroy(parsed);
  pelnet_model_destroy(embedded);
  const pelnet_error error = pelnet_model_load(path_of("none"), &parsed, &context);
  EXPECT(error == PELNET_IO && parsed == NULL && strstr(context.message, "none") != NULL);
}

static void intra(void) {
  const pelnet_plane in = plane(first[0], side), to = plane(out[0], 16),
                     source = plane(&first[0][16][16], 16);
  const pelnet_rect block = {.x = 16, .y = 16, .width = 16, .height = 16};
  const pelnet_neighbours neighbours = {.left = 1, .above = 1, .above_right = 16, .below_left = 4};
  EXPECT(in.data == first && in.stride == side && in.width == in.height && in.sample_bytes == 1);

  pelnet_depth* depth = NULL;
  OK(pelnet_depth_create(load("depth_extended_16"), &depth, &context));
  EXPECT(pelnet_depth_block_size(depth) == 16 && pelnet_depth_candidates(depth) == 8 &&
         pelnet_depth_bit_exact(depth));
  reserve(pelnet_depth_scratch_size(depth, &context));
  OK(pelnet_depth_predict(depth, &in, block, neighbours, 8, &to, 2, &context));
  pelnet_depth_destroy(depth);
  print("depth");

  const pelnet_geometric_form forms[] = {PELNET_GEOMETRIC_PUBLISHED, PELNET_GEOMETRIC_REFINED};
  for (int i = 0; i < 2; ++i) {
    pelnet_geometric* geometric = NULL;
    const pelnet_line_refinement given = {.step = 0, .turn = 2 * i, .shift = -i};
    pelnet_line_refinement best;
    OK(pelnet_geometric_create((int)forms[i], &geometric, &context));
    OK(pelnet_geometric_analyse(geometric, &in, block, neighbours, 8, 32, &context));
    EXPECT(pelnet_geometric_lines(geometric) >= 1);
    OK(pelnet_geometric_search(geometric, &source, &best, 10, &context));
    EXPECT(best.step == 0);
    OK(pelnet_geometric_predict(geometric, &to, given, &context));
    pelnet_geometric_destroy(geometric);
    print("geometric");
  }

  pelnet_vvc_intra* vvc = NULL;
  OK(pelnet_vvc_intra_create(&vvc, &context));
  OK(pelnet_vvc_intra_gather(vvc, &in, block, neighbours, 8, &context));
  OK(pelnet_vvc_intra_predict(vvc, &to, 45, &context));
  pelnet_vvc_intra_destroy(vvc);
  print("vvc");
}

static void inter(void) {
  const pelnet_picture a = picture(first, side / 2), b = picture(second, side / 2),
                       to = picture(out, side / 2);
  int calls = 0, strength = -1;
  context.threads = 2;
  context.isa = 1;
  context.parallel_for = pool;
  context.pool = &calls;
  pelnet_filter* filter = NULL;
  OK(pelnet_filter_create(load("loop_filter_fast"), &filter, &context));
  EXPECT(pelnet_filter_bit_exact(filter) && a.bit_depth == 8);
  reserve(pelnet_filter_scratch_size(filter, &context));
  const pelnet_rect region = {8, 8, 16, 8};
  OK(pelnet_filter_apply(filter, &a, &to, NULL, 37, &context));
  OK(pelnet_filter_apply(filter, &a, &to, &region, 45, &context));
  pelnet_filter_destroy(filter);
  EXPECT(calls > 0);
  context.threads = context.isa = 0;
  context.pool = NULL;
  OK(pelnet_choose_filter_strength(&to.planes[0], &a.planes[0], &to.planes[0], &strength, NULL,
                                   &context));
  EXPECT(strength == 3);
  OK(pelnet_apply_filter_strength(&a.planes[0], &to.planes[0], 2, &context));
  print("filter");

  pelnet_interpolator* interpolator = NULL;
  OK(pelnet_interpolator_create(load("interpolate"), &interpolator, &context));
  reserve(pelnet_interpolator_scratch_size(interpolator, &context));
  OK(pelnet_interpolator_apply(interpolator, &a, &b, &to, &context));
  pelnet_interpolator_destroy(interpolator);
  print("interpolate");

  const pelnet_picture_group group = {.start = 0, .length = 8, .earlier_key = -1};
  const pelnet_virtual_layers choices[] = {PELNET_VIRTUAL_NONE, PELNET_VIRTUAL_HIGHEST,
                                           PELNET_VIRTUAL_EVERY};
  for (int i = 0; i < 3; ++i) {
    pelnet_lists lists;
    OK(pelnet_reference_lists(group, 1, &lists, (int)choices[i], 1, &context));
    const pelnet_reference entry = lists.entries[1][1];
    printf("lists %d %d %d %d\n", lists.order, lists.layer, entry.order, entry.towards);
  }
}

static void immersive(void) {
  static uint8_t flags[side][side];
  for (int y = 0; y < side; ++y) memset(flags[y], 255, 30);
  const pelnet_picture in = picture(first, side / 2), to = picture(out, side / 2);
  const pelnet_plane mask = plane(flags, side);

  pelnet_model* basic = NULL;
  pelnet_atlas_filter* filter = NULL;
  const pelnet_rect view = {0, 0, 16, side};
  OK(pelnet_model_load(path_of("loop_filter_fast"), &basic, &context));
  OK(pelnet_atlas_filter_create(load("atlas_filter"), basic, &filter, &context));
  pelnet_model_destroy(basic);
  reserve(pelnet_atlas_filter_scratch_size(filter, &context));
  OK(pelnet_atlas_filter_apply(filter, &in, &mask, &to, &view, 40, &context));
  pelnet_atlas_filter_destroy(filter);
  print("atlas filter");

  const pelnet_standard standards[] = {PELNET_AVC, PELNET_HEVC, PELNET_VVC};
  pelnet_padder* padders[5];
  for (int i = 0; i < 3; ++i) OK(pelnet_padder_search((int)standards[i], &padders[i], &context));
  OK(pelnet_padder_plain(&padders[3], &context));
  OK(pelnet_padder_create(load("pad_policy"), &padders[4], &context));
  for (int i = 0; i < 5; ++i) {
    memset(out, 0, sizeof out);
    reserve(pelnet_padder_scratch_size(padders[i], side, side, &context));
    OK(pelnet_padder_pad(padders[i], &in, &mask, NULL, &to, 32, &context));
    OK(pelnet_padder_pad(padders[i], &in, &mask, &to, &to, 32, &context));
    EXPECT(out[0][5][5] == first[0][5][5] && out[0][5][side - 1] != 0);
    pelnet_padder_destroy(padders[i]);
  }
}

static void image_codec(void) {
  const pelnet_picture in = picture(first, side), to = picture(out, side);
  const pelnet_model* const model = load("image_codec");
  pelnet_image_codec* codec = NULL;
  OK(pelnet_image_codec_create(model, &codec, &context));
  EXPECT(pelnet_image_codec_jpeg2000_ratio(codec) == 0);
  reserve(pelnet_image_codec_scratch_size(codec, side, side, &context));
  const size_t capacity = pelnet_image_codec_max_stream_size(codec, side, side);
  uint8_t* const stream = malloc(capacity);
  size_t size = 0;
  pelnet_image_info info;
  OK(pelnet_image_codec_compress(codec, &in, NULL, stream, capacity, &size, 6, &context));
  OK(pelnet_read_image_info(stream, size, &info, &context));
  EXPECT(info.width == side && info.height == side && info.planes == 3 && info.quality == 6 &&
         info.model_hash == pelnet_model_hash(model));
  memset(out, 0, sizeof out);
  OK(pelnet_image_codec_decompress(codec, stream, size, &to, &context));
  EXPECT(abs(out[1][40][40] - first[1][40][40]) < 8);
  free(stream);
  pelnet_image_codec_destroy(codec);
}

int main(int argc, char** argv) {
  folder = argc > 1 ? argv[1] : "weights";
  for (int i = 0; i < 3 * side * side; ++i) {
    const int p = i / (side * side), y = i / side % side, x = i % side;
    first[p][y][x] = (uint8_t)(40 + 9 * p + x + (x * 7 + y * y) % 5 + (4 * x > 70 + y ? 90 : 0));
  }
  memcpy(second, &first[0][0][2], sizeof second - 2);
  models();
  intra();
  inter();
  immersive();
  image_codec();
  load(NULL);
  free(context.scratch);
  return 0;
}
