/* pelnet for C99 (docs/reference/c_interface.md). Link pelnet::c, or compile one C++ file that
 * defines PELNET_IMPLEMENTATION before it includes this. The C++ header of each tool states its
 * contract.
 *
 * Arguments come in one order: the tool, inputs, outputs, settings, and a context. Handles that
 * functions take as const may be shared between threads. Each `destroy` accepts NULL. */
#ifndef PELNET_H
#define PELNET_H

#include <stddef.h>
#include <stdint.h>

#include "pelnet/embedded.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum pelnet_error {
  PELNET_OK = 0,
  PELNET_INVALID_ARGUMENT,
  PELNET_BAD_MODEL,
  PELNET_BAD_DATA,
  PELNET_UNSUPPORTED,
  PELNET_IO,
  PELNET_OUT_OF_MEMORY
} pelnet_error;

/* One for each calling thread. All zeros is serial, on the best instruction set. Calls that need no
 * scratch take NULL too. */
typedef struct pelnet_context {
  int threads;
  /* 0 for the best, or a number from core/levels.hpp. */
  int isa;
  /* Optional: calls task(data, i) for each i below count, and returns when all have finished. */
  void (*parallel_for)(void* pool, int count, void (*task)(void* data, int index), void* data);
  void* pool;
  void* scratch;
  size_t scratch_size;
  char message[384]; /* the cause of the last error */
} pelnet_context;

typedef struct pelnet_plane {
  void* data;       /* inputs are only read */
  ptrdiff_t stride; /* in bytes; may be negative */
  int width;
  int height;
  int sample_bytes; /* 1 or 2, and the same for all planes of a call but masks */
} pelnet_plane;

/* Monochrome leaves the last two planes zero. */
typedef struct pelnet_picture {
  pelnet_plane planes[3];
  int bit_depth;
} pelnet_picture;

typedef struct pelnet_rect {
  int x, y, width, height;
} pelnet_rect;

/* Two flags, then how many further samples are decoded. */
typedef struct pelnet_neighbours {
  int left, above, above_right, below_left;
} pelnet_neighbours;

const char* pelnet_version(void);

/* Asks Linux to let this process use Intel AMX, and returns whether pelnet now does. The permission
 * is process-wide and makes sigaltstack refuse small stacks, so pelnet never asks by itself. */
int pelnet_request_amx(void);

/* Models. Tools keep no reference to one. With PELNET_NO_JSON, only embedded ones load. */
typedef struct pelnet_model pelnet_model;
pelnet_error pelnet_model_load(const char* path, pelnet_model** out, pelnet_context* context);
pelnet_error pelnet_model_parse(const void* data, size_t size, pelnet_model** out,
                                pelnet_context* context);
pelnet_error pelnet_model_embedded(const pelnet_embedded* source, pelnet_model** out,
                                   pelnet_context* context);
uint64_t pelnet_model_hash(const pelnet_model* model);
/* Of an unknown key in a file of version 1; NULL past the last. It lasts as long as the model. */
const char* pelnet_model_warning(const pelnet_model* model, size_t index);
void pelnet_model_destroy(pelnet_model* model);

/* model/network.hpp. Lists of tensors are in the order of the ports. */
#define PELNET_MAX_RANK 8
#define PELNET_MAX_PORTS 32
typedef struct pelnet_network pelnet_network;
typedef struct pelnet_tensor {
  void* data; /* inputs are only read */
  int rank;
  int sides[PELNET_MAX_RANK];
  /* In elements. NULL is without gaps, with the last axis fastest. */
  const ptrdiff_t* strides;
} pelnet_tensor;
typedef struct pelnet_port {
  const char* name; /* lives as long as the network */
  int rank;
  int sides[PELNET_MAX_RANK]; /* 0 where a side may vary */
  int unit, zero_point, channel_axis;
} pelnet_port;
pelnet_error pelnet_network_create(const pelnet_model* model, pelnet_network** out,
                                   pelnet_context* context);
int pelnet_network_bit_exact(const pelnet_network* network);
int pelnet_network_inputs(const pelnet_network* network);
int pelnet_network_outputs(const pelnet_network* network);
pelnet_error pelnet_network_input(const pelnet_network* network, int index, pelnet_port* out,
                                  pelnet_context* context);
pelnet_error pelnet_network_output(const pelnet_network* network, int index, pelnet_port* out,
                                   pelnet_context* context);
/* Sets the outputs' ranks and sides from those of the inputs. It reads no data, and allocates. */
pelnet_error pelnet_network_measure(const pelnet_network* network, const pelnet_tensor* inputs,
                                    pelnet_tensor* outputs, size_t* scratch_size,
                                    pelnet_context* context);
/* On real values, or on an integer model's own numbers. `saturations` may be NULL. */
pelnet_error pelnet_network_run_float(const pelnet_network* network, const pelnet_tensor* inputs,
                                      const pelnet_tensor* outputs, size_t* saturations,
                                      pelnet_context* context);
pelnet_error pelnet_network_run_int16(const pelnet_network* network, const pelnet_tensor* inputs,
                                      const pelnet_tensor* outputs, size_t* saturations,
                                      pelnet_context* context);
void pelnet_network_destroy(pelnet_network* network);

/* tools/depth_intra.hpp */
typedef struct pelnet_depth pelnet_depth;
pelnet_error pelnet_depth_create(const pelnet_model* model, pelnet_depth** out,
                                 pelnet_context* context);
int pelnet_depth_block_size(const pelnet_depth* tool);
int pelnet_depth_candidates(const pelnet_depth* tool);
int pelnet_depth_bit_exact(const pelnet_depth* tool);
size_t pelnet_depth_scratch_size(const pelnet_depth* tool, const pelnet_context* context);
pelnet_error pelnet_depth_predict(const pelnet_depth* tool, const pelnet_plane* picture,
                                  pelnet_rect block, pelnet_neighbours neighbours, int bit_depth,
                                  const pelnet_plane* out, int first_candidate,
                                  pelnet_context* context);
void pelnet_depth_destroy(pelnet_depth* tool);

/* tools/geometric_partition.hpp. It holds one block, so each thread needs its own. */
typedef struct pelnet_geometric pelnet_geometric;
typedef enum pelnet_geometric_form {
  PELNET_GEOMETRIC_PUBLISHED,
  PELNET_GEOMETRIC_REFINED
} pelnet_geometric_form;
typedef struct pelnet_line_refinement {
  int step, turn, shift;
} pelnet_line_refinement;
pelnet_error pelnet_geometric_create(int form, pelnet_geometric** out, pelnet_context* context);
pelnet_error pelnet_geometric_analyse(pelnet_geometric* tool, const pelnet_plane* picture,
                                      pelnet_rect block, pelnet_neighbours neighbours,
                                      int bit_depth, int qp, pelnet_context* context);
int pelnet_geometric_lines(const pelnet_geometric* tool);
pelnet_error pelnet_geometric_search(const pelnet_geometric* tool, const pelnet_plane* source,
                                     pelnet_line_refinement* out, uint32_t lambda,
                                     pelnet_context* context);
pelnet_error pelnet_geometric_predict(const pelnet_geometric* tool, const pelnet_plane* out,
                                      pelnet_line_refinement refinement, pelnet_context* context);
void pelnet_geometric_destroy(pelnet_geometric* tool);
/* The same in one call each, without a handle. `lines` may be NULL. */
pelnet_error pelnet_predict_geometric(const pelnet_plane* picture, pelnet_rect block,
                                      pelnet_neighbours neighbours, int bit_depth, int qp,
                                      const pelnet_plane* out, int* lines,
                                      pelnet_line_refinement refinement, int form,
                                      pelnet_context* context);
pelnet_error pelnet_search_geometric(const pelnet_plane* picture, pelnet_rect block,
                                     pelnet_neighbours neighbours, int bit_depth, int qp,
                                     const pelnet_plane* source, pelnet_line_refinement* out,
                                     uint32_t lambda, pelnet_context* context);

/* tools/vvc_intra.hpp. It holds one block, so each thread needs its own. */
typedef struct pelnet_vvc_intra pelnet_vvc_intra;
pelnet_error pelnet_vvc_intra_create(pelnet_vvc_intra** out, pelnet_context* context);
pelnet_error pelnet_vvc_intra_gather(pelnet_vvc_intra* tool, const pelnet_plane* picture,
                                     pelnet_rect block, pelnet_neighbours neighbours, int bit_depth,
                                     pelnet_context* context);
pelnet_error pelnet_vvc_intra_predict(const pelnet_vvc_intra* tool, const pelnet_plane* out,
                                      int mode, pelnet_context* context);
void pelnet_vvc_intra_destroy(pelnet_vvc_intra* tool);
/* The same in one call, without a handle. */
pelnet_error pelnet_predict_vvc_intra(const pelnet_plane* picture, pelnet_rect block,
                                      pelnet_neighbours neighbours, int bit_depth,
                                      const pelnet_plane* out, int mode, pelnet_context* context);

/* tools/loop_filter.hpp and tools/filter_strength.hpp. `region` and `costs` may be NULL. */
typedef struct pelnet_filter pelnet_filter;
pelnet_error pelnet_filter_create(const pelnet_model* model, pelnet_filter** out,
                                  pelnet_context* context);
int pelnet_filter_bit_exact(const pelnet_filter* tool);
size_t pelnet_filter_scratch_size(const pelnet_filter* tool, const pelnet_context* context);
pelnet_error pelnet_filter_apply(const pelnet_filter* tool, const pelnet_picture* in,
                                 const pelnet_picture* out, const pelnet_rect* region, int qp,
                                 pelnet_context* context);
/* `qp` counts in the map's own units. With `holes`, samples of 0 stay 0 and no others become 0. */
pelnet_error pelnet_filter_apply_depth(const pelnet_filter* tool, const pelnet_plane* in,
                                       const pelnet_plane* out, const pelnet_rect* region,
                                       int bit_depth, int qp, int holes, pelnet_context* context);
void pelnet_filter_destroy(pelnet_filter* tool);
pelnet_error pelnet_choose_filter_strength(const pelnet_plane* original,
                                           const pelnet_plane* decoded,
                                           const pelnet_plane* filtered, int* strength,
                                           const double* costs, pelnet_context* context);
pelnet_error pelnet_apply_filter_strength(const pelnet_plane* decoded, const pelnet_plane* filtered,
                                          int strength, pelnet_context* context);

/* tools/filter_qp.hpp */
typedef enum pelnet_quantizer_scale {
  PELNET_SCALE_H264,
  PELNET_SCALE_VP9,
  PELNET_SCALE_AV1,
  PELNET_SCALE_VP9_INDEX,
  PELNET_SCALE_AV1_INDEX
} pelnet_quantizer_scale;
pelnet_error pelnet_filter_qp(int scale, int quantizer, int bit_depth, int* qp,
                              pelnet_context* context);

/* tools/interpolate.hpp */
typedef struct pelnet_interpolator pelnet_interpolator;
pelnet_error pelnet_interpolator_create(const pelnet_model* model, pelnet_interpolator** out,
                                        pelnet_context* context);
size_t pelnet_interpolator_scratch_size(const pelnet_interpolator* tool,
                                        const pelnet_context* context);
pelnet_error pelnet_interpolator_apply(const pelnet_interpolator* tool, const pelnet_picture* first,
                                       const pelnet_picture* second, const pelnet_picture* middle,
                                       pelnet_context* context);
void pelnet_interpolator_destroy(pelnet_interpolator* tool);

/* tools/reference_lists.hpp */
typedef struct pelnet_picture_group {
  int start, length, earlier_key;
} pelnet_picture_group;
typedef struct pelnet_reference {
  int order;
  int towards; /* -1 for a decoded picture */
} pelnet_reference;
typedef struct pelnet_lists {
  int order, layer;
  pelnet_reference entries[2][2];
} pelnet_lists;
typedef enum pelnet_virtual_layers {
  PELNET_VIRTUAL_NONE,
  PELNET_VIRTUAL_HIGHEST,
  PELNET_VIRTUAL_EVERY
} pelnet_virtual_layers;
pelnet_error pelnet_reference_lists(pelnet_picture_group group, int position, pelnet_lists* out,
                                    int virtual_layers, int both_lists, pelnet_context* context);
/* For an encoder that decides; `real` are lists made with PELNET_VIRTUAL_NONE. */
pelnet_error pelnet_virtual_candidate(const pelnet_lists* real, pelnet_reference* out,
                                      pelnet_context* context);
pelnet_error pelnet_estimate_virtual_gain(const pelnet_plane* original, const pelnet_plane* past,
                                          const pelnet_plane* future,
                                          const pelnet_plane* interpolated, double* gain,
                                          pelnet_context* context);

/* tools/image_codec.hpp. `residual` has signed 16-bit samples, and is NULL if the ratio is 0. */
typedef struct pelnet_image_codec pelnet_image_codec;
typedef struct pelnet_image_info {
  int width, height, planes, quality;
  uint64_t model_hash;
} pelnet_image_info;
pelnet_error pelnet_read_image_info(const uint8_t* stream, size_t size, pelnet_image_info* out,
                                    pelnet_context* context);
pelnet_error pelnet_image_codec_create(const pelnet_model* model, pelnet_image_codec** out,
                                       pelnet_context* context);
/* `out` is a second handle, to be destroyed too. */
pelnet_error pelnet_image_codec_with_effort(const pelnet_image_codec* tool, int effort,
                                            pelnet_image_codec** out, pelnet_context* context);
int pelnet_image_codec_jpeg2000_ratio(const pelnet_image_codec* tool);
int pelnet_image_codec_qualities(const pelnet_image_codec* tool);
size_t pelnet_image_codec_scratch_size(const pelnet_image_codec* tool, int width, int height,
                                       const pelnet_context* context);
size_t pelnet_image_codec_max_stream_size(const pelnet_image_codec* tool, int width, int height);
pelnet_error pelnet_image_codec_compress(const pelnet_image_codec* tool, const pelnet_picture* in,
                                         const pelnet_picture* residual, uint8_t* stream,
                                         size_t capacity, size_t* size, int quality,
                                         pelnet_context* context);
pelnet_error pelnet_image_codec_decompress(const pelnet_image_codec* tool, const uint8_t* stream,
                                           size_t size, const pelnet_picture* out,
                                           pelnet_context* context);
void pelnet_image_codec_destroy(pelnet_image_codec* tool);

/* tools/padder.hpp. Masks have one byte a sample. `previous` is NULL for an intra picture. */
typedef struct pelnet_padder pelnet_padder;
typedef enum pelnet_standard { PELNET_AVC, PELNET_HEVC, PELNET_VVC } pelnet_standard;
pelnet_error pelnet_padder_plain(pelnet_padder** out, pelnet_context* context);
pelnet_error pelnet_padder_search(int standard, pelnet_padder** out, pelnet_context* context);
pelnet_error pelnet_padder_create(const pelnet_model* model, pelnet_padder** out,
                                  pelnet_context* context);
size_t pelnet_padder_scratch_size(const pelnet_padder* tool, int width, int height,
                                  const pelnet_context* context);
pelnet_error pelnet_padder_pad(const pelnet_padder* tool, const pelnet_picture* in,
                               const pelnet_plane* mask, const pelnet_picture* previous,
                               const pelnet_picture* out, int qp, pelnet_context* context);
void pelnet_padder_destroy(pelnet_padder* tool);

/* tools/atlas_filter.hpp. A NULL model leaves the rectangle as it is; a NULL rectangle is
 * AtlasFilter::basic_view of the occupancy. */
typedef struct pelnet_atlas_filter pelnet_atlas_filter;
pelnet_error pelnet_atlas_filter_create(const pelnet_model* patches, const pelnet_model* basic_view,
                                        pelnet_atlas_filter** out, pelnet_context* context);
size_t pelnet_atlas_filter_scratch_size(const pelnet_atlas_filter* tool,
                                        const pelnet_context* context);
pelnet_error pelnet_atlas_filter_apply(const pelnet_atlas_filter* tool, const pelnet_picture* in,
                                       const pelnet_plane* occupancy, const pelnet_picture* out,
                                       const pelnet_rect* basic_view, int qp,
                                       pelnet_context* context);
void pelnet_atlas_filter_destroy(pelnet_atlas_filter* tool);

#ifdef __cplusplus
}
#endif
#endif

#ifdef PELNET_IMPLEMENTATION
#ifndef __cplusplus
#error "define PELNET_IMPLEMENTATION in a C++17 file"
#endif
#include "pelnet/c/image_codec.hpp"
#include "pelnet/c/intra.hpp"
#include "pelnet/c/models.hpp"
#include "pelnet/c/network.hpp"
#include "pelnet/c/pictures.hpp"
#endif
