/* The C99 interface of pelnet. See docs/reference/c_interface.md for an example.
 *
 * Link the library pelnet::c, or compile one C++17 file that defines PELNET_IMPLEMENTATION before
 * it includes this header.
 *
 * These rules hold for every function, unless its own comment says otherwise.
 *
 * Arguments. They come in this order: the handle, inputs, outputs, settings, and the context.
 *
 * Pointers. A pointer must not be NULL. There are three exceptions: the context may be NULL in a
 * call that needs no scratch memory, a `destroy` function ignores NULL, and a function that only
 * reports a property of a handle returns 0 for a NULL handle.
 *
 * Ownership. The caller owns all memory that it passes in, and pelnet keeps no pointer to it after
 * the call, except to a video stream's state. The caller also owns each handle that pelnet creates,
 * and frees it with the matching `destroy` function. A function that fails to create a handle sets
 * it to NULL.
 *
 * Errors. A function that can fail returns a pelnet_error, and writes the cause to the context's
 * `message`. The contents of its outputs are then unspecified. Each function's comment lists its
 * own errors. These can come from any function to which they apply:
 *   PELNET_INVALID_ARGUMENT  A required pointer is NULL, a plane or picture is malformed, a setting
 *                            is out of range, or the scratch memory is too small.
 *   PELNET_UNSUPPORTED       A plane has a side of over 65536 samples, or the context asks for an
 *                            instruction set that is not available.
 *   PELNET_OUT_OF_MEMORY     An allocation failed. Only the functions that create a handle, and
 *                            pelnet_network_measure(), allocate.
 *
 * Threads. Any number of threads may use a handle at once through functions that take it as const.
 * A function that takes a handle without const needs it for itself. Calls that run at the same time
 * each need their own context and scratch memory. A call starts no thread unless its context asks
 * for that.
 *
 * Compatibility. The structs keep their layout, and the enumerators their values, in every
 * release. */
#ifndef PELNET_H
#define PELNET_H

#include <stddef.h>
#include <stdint.h>

#include "pelnet/embedded.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Common types ---------------------------------------------------------------------------- */

typedef enum pelnet_error {
  PELNET_OK = 0,
  PELNET_INVALID_ARGUMENT, /**< The call cannot take a view, size or setting. */
  PELNET_BAD_MODEL,        /**< The weights are damaged, inconsistent or made for another tool. */
  PELNET_BAD_DATA,         /**< A stream is damaged. */
  PELNET_UNSUPPORTED,      /**< The request is beyond this version, this processor or a limit. */
  PELNET_IO,               /**< A file could not be read. */
  PELNET_OUT_OF_MEMORY     /**< An allocation failed. */
} pelnet_error;

/**
 * How a call runs. A context of all zeros is serial, uses the best instruction set, and has no
 * scratch memory. An integer model's output does not depend on the context.
 */
typedef struct pelnet_context {
  /**
   * The number of threads that one call may use, up to 256. Above 1, the call uses `parallel_for`
   * if that is set, and otherwise OpenMP if the library was built with it.
   */
  int threads;
  /** 0 for the best instruction set, or a number from docs/reference/instruction_sets.md. */
  int isa;
  /**
   * The host's thread pool, or NULL. It must call task(data, i) once for each i below `count`, in
   * any order and on any threads, and return when all those calls have finished.
   */
  void (*parallel_for)(void* pool, int count, void (*task)(void* data, int index), void* data);
  /** The first argument of `parallel_for`. */
  void* pool;
  /** Working memory, of any alignment and contents. It carries nothing from call to call. */
  void* scratch;
  /** The size of `scratch` in bytes. Set `threads` before you ask a tool what it needs. */
  size_t scratch_size;
  /** The cause of the last error, as a C string. A call that succeeds leaves it unchanged. */
  char message[384];
} pelnet_context;

/** A view of one plane of the caller's samples. pelnet touches no memory outside a view. */
typedef struct pelnet_plane {
  /** The top left sample. An input is only read. 16-bit samples need an even address and stride. */
  void* data;
  /** The distance between rows, in bytes. It may be negative. */
  ptrdiff_t stride;
  int width;
  int height;
  /**
   * 1 or 2, or 4 for the depth codec's floats. All planes of a call have the same value, except
   * masks and signed residuals.
   */
  int sample_bytes;
} pelnet_plane;

/**
 * A picture of one plane or three. The size of the chroma planes gives the subsampling.
 *
 * The video filter, the in-loop filter and the interpolator also take interleaved chroma, as in
 * NV12. Cb and Cr then alternate in `planes[1]`, which is twice as wide as the chroma, and
 * `planes[2]` is all zero. The pictures of one call may differ in whether they interleave.
 */
typedef struct pelnet_picture {
  /** Luma, Cb and Cr. A monochrome picture leaves the last two all zero. */
  pelnet_plane planes[3];
  /** From 8 to the width of a sample in bits. */
  int bit_depth;
} pelnet_picture;

/** A rectangle in samples. In a picture it counts luma samples. */
typedef struct pelnet_rect {
  int x, y, width, height;
} pelnet_rect;

/**
 * The decoded samples around a block that an intra tool may read. The area above and to the left is
 * available when both `left` and `above` are set. All of it must lie inside the picture's view.
 */
typedef struct pelnet_neighbours {
  /** Nonzero if every column to the left is decoded, over the block's height. */
  int left;
  /** Nonzero if every row above is decoded, over the block's width. */
  int above;
  /** How many samples the rows above continue to the right of the block. It needs `above`. */
  int above_right;
  /** How many samples the columns to the left continue below the block. It needs `left`. */
  int below_left;
} pelnet_neighbours;

/** @return The library's version, as "MAJOR.MINOR.PATCH". The string is static. */
const char* pelnet_version(void);

/**
 * Asks Linux to let this process use Intel AMX. The permission holds for the whole process, and
 * makes sigaltstack() refuse small stacks, so pelnet never asks by itself.
 *
 * @return 1 if pelnet can now use AMX, or 0 if the processor, system or build does not allow it.
 */
int pelnet_request_amx(void);

/* ---- Models (model/load.hpp, model/embedded.hpp) --------------------------------------------- */

/** The contents of a weights file. You may destroy a model once your tools are created from it. */
typedef struct pelnet_model pelnet_model;

/**
 * Reads a weights file, in JSON or safetensors.
 *
 * @param path  The file's path, in UTF-8 on Windows.
 * @param out   Receives the model. Free it with pelnet_model_destroy().
 * @return PELNET_IO if the file cannot be read, or an error of pelnet_model_parse().
 */
pelnet_error pelnet_model_load(const char* path, pelnet_model** out, pelnet_context* context);

/**
 * Reads the bytes of a weights file from memory. The model holds its own copy.
 *
 * @param data, size  The bytes, of any alignment.
 * @param out         Receives the model. Free it with pelnet_model_destroy().
 * @return PELNET_BAD_MODEL if the bytes are missing or malformed. PELNET_UNSUPPORTED if the format
 *         is newer than this library, the model exceeds a limit, or the library was built with
 *         PELNET_NO_JSON.
 */
pelnet_error pelnet_model_parse(const void* data, size_t size, pelnet_model** out,
                                pelnet_context* context);

/**
 * Opens a model that is compiled into the program. It works with PELNET_NO_JSON too.
 *
 * @param source  The address of pelnet_model_NAME, which <pelnet/models/NAME.h> declares. The CMake
 *                function pelnet_embed_models() generates that header. The model reads its tensors
 *                in place, so they must stay loaded until it is destroyed.
 * @param out     Receives the model. Free it with pelnet_model_destroy().
 */
pelnet_error pelnet_model_embedded(const pelnet_embedded* source, pelnet_model** out,
                                   pelnet_context* context);

/**
 * @return A checksum of everything that defines the model's output. Write it into your stream, so
 *         that the decoder can refuse another model.
 */
uint64_t pelnet_model_hash(const pelnet_model* model);

/**
 * Lists what was ignored in a weights file of format version 1, such as an unknown key.
 *
 * @param index  The warning's number, from 0.
 * @return The text, which the model owns, or NULL if there are no more warnings.
 */
const char* pelnet_model_warning(const pelnet_model* model, size_t index);

/** Frees a model. Tools that were created from it stay valid. */
void pelnet_model_destroy(pelnet_model* model);

/* ---- Networks (model/network.hpp) ------------------------------------------------------------ */

/** The most axes that a tensor has. */
#define PELNET_MAX_RANK 8
/** The most inputs, and the most outputs, that a network has in this interface. */
#define PELNET_MAX_PORTS 32

/** Runs any model, such as an imported one, on tensors. */
typedef struct pelnet_network pelnet_network;

/** A view of the caller's array. The function that takes it decides the element type. */
typedef struct pelnet_tensor {
  /** The first element. An input is only read. */
  void* data;
  int rank;
  int sides[PELNET_MAX_RANK];
  /**
   * One stride for each axis, in elements. A stride may be negative, and in an input it may be 0,
   * which repeats a value. NULL means a contiguous array whose last axis varies fastest.
   */
  const ptrdiff_t* strides;
} pelnet_tensor;

/** Describes an input or output, with the name and the order of axes of the ONNX file. */
typedef struct pelnet_port {
  /** The network owns this string. */
  const char* name;
  int rank;
  /** A side that may vary is 0. pelnet_network_measure() gives the sides of the outputs. */
  int sides[PELNET_MAX_RANK];
  /** An integer model represents a real value as value * unit + zero_point. */
  int unit;
  int zero_point;
  /** For a picture this is 1, or 3 if the channels come last. For any other tensor it is -1. */
  int channel_axis;
} pelnet_port;

/**
 * Validates a model's graph and packs its weights.
 *
 * @param out  Receives the network. Free it with pelnet_network_destroy().
 * @return PELNET_BAD_MODEL if the graph is inconsistent or an accumulator could overflow.
 *         PELNET_UNSUPPORTED if it exceeds a limit, such as PELNET_MAX_PORTS.
 */
pelnet_error pelnet_network_create(const pelnet_model* model, pelnet_network** out,
                                   pelnet_context* context);

/** @return 1 for an integer model, which gives the same bits everywhere, or 0 for a float one. */
int pelnet_network_bit_exact(const pelnet_network* network);

/** @return The number of inputs. */
int pelnet_network_inputs(const pelnet_network* network);

/** @return The number of outputs. */
int pelnet_network_outputs(const pelnet_network* network);

/**
 * Describes an input.
 *
 * @param index  From 0 to pelnet_network_inputs() - 1.
 * @param out    Receives the description.
 */
pelnet_error pelnet_network_input(const pelnet_network* network, int index, pelnet_port* out,
                                  pelnet_context* context);

/**
 * Describes an output.
 *
 * @param index  From 0 to pelnet_network_outputs() - 1.
 * @param out    Receives the description.
 */
pelnet_error pelnet_network_output(const pelnet_network* network, int index, pelnet_port* out,
                                   pelnet_context* context);

/**
 * Computes the shapes of the outputs, and the scratch size, for inputs of given shapes. It
 * allocates, so call it during set-up.
 *
 * @param inputs        One tensor for each input, in order. Only `rank` and `sides` are read.
 * @param outputs       One tensor for each output, in order. Only `rank` and `sides` are written.
 * @param scratch_size  Receives the bytes of scratch that a run needs with this context's threads.
 * @return An error if the model does not accept these shapes.
 */
pelnet_error pelnet_network_measure(const pelnet_network* network, const pelnet_tensor* inputs,
                                    pelnet_tensor* outputs, size_t* scratch_size,
                                    pelnet_context* context);

/**
 * Runs a network on tensors of float. An integer model quantises the inputs, and converts its
 * outputs back to real values.
 *
 * @param inputs       One tensor for each input, in order.
 * @param outputs      One tensor for each output, with the shape from pelnet_network_measure().
 * @param saturations  NULL, or a counter that you have initialised. The call adds the number of
 *                     values, in the inputs and in every layer, that lie at an end of their integer
 *                     range. Counting takes time, and a value may count twice where tiles overlap.
 * @param context      Holds the scratch memory that pelnet_network_measure() asked for.
 * @return PELNET_INVALID_ARGUMENT if a shape is wrong, or if an output overlaps an input.
 */
pelnet_error pelnet_network_run_float(const pelnet_network* network, const pelnet_tensor* inputs,
                                      const pelnet_tensor* outputs, size_t* saturations,
                                      pelnet_context* context);

/**
 * Runs an integer model on tensors of int16_t, in the representation that pelnet_port describes.
 * The arguments are those of pelnet_network_run_float().
 *
 * @return An error of that function, or PELNET_INVALID_ARGUMENT for a float model.
 */
pelnet_error pelnet_network_run_int16(const pelnet_network* network, const pelnet_tensor* inputs,
                                      const pelnet_tensor* outputs, size_t* saturations,
                                      pelnet_context* context);

/** Frees a network, and with it the names of its ports. */
void pelnet_network_destroy(pelnet_network* network);

/* ---- Learned intra prediction for depth maps (tools/depth_intra.hpp) ------------------------- */

/** Predicts square blocks of one size. */
typedef struct pelnet_depth pelnet_depth;

/**
 * @param model  A depth predictor, such as depth_extended_16_v2.
 * @param out    Receives the predictor. Free it with pelnet_depth_destroy().
 * @return PELNET_BAD_MODEL if the model is inconsistent or made for another tool.
 */
pelnet_error pelnet_depth_create(const pelnet_model* model, pelnet_depth** out,
                                 pelnet_context* context);

/** @return The side of the blocks that this model predicts. */
int pelnet_depth_block_size(const pelnet_depth* tool);

/** @return How many predictions the model offers for a block. Earlier ones help more often. */
int pelnet_depth_candidates(const pelnet_depth* tool);

/** @return 1 for an integer model, or 0 for a float model, which a codec must not use. */
int pelnet_depth_bit_exact(const pelnet_depth* tool);

/** @return The bytes of scratch memory that pelnet_depth_predict() needs. */
size_t pelnet_depth_scratch_size(const pelnet_depth* tool, const pelnet_context* context);

/**
 * Predicts a block from the decoded samples around it. The call is always serial, and writes
 * nothing if it fails.
 *
 * @param picture          The reconstruction before any loop filter.
 * @param block            The block's place in `picture`. Its sides are the model's block size.
 * @param neighbours       The samples around the block that are decoded.
 * @param bit_depth        From 8 to the width of a sample in bits.
 * @param out              Receives candidates, one below the other. It is one block wide, and its
 *                         height says how many you want. It may be the block's place in `picture`.
 * @param first_candidate  The index of the first candidate to write.
 * @return PELNET_INVALID_ARGUMENT if the block has another size, if it or its neighbours lie
 *         outside the picture, or if the model has too few candidates.
 */
pelnet_error pelnet_depth_predict(const pelnet_depth* tool, const pelnet_plane* picture,
                                  pelnet_rect block, pelnet_neighbours neighbours, int bit_depth,
                                  const pelnet_plane* out, int first_candidate,
                                  pelnet_context* context);

/** Frees a predictor. */
void pelnet_depth_destroy(pelnet_depth* tool);

/* ---- Geometric partition (tools/geometric_partition.hpp) ------------------------------------- */

/**
 * Predicts a depth block that an edge crosses. The handle stores the block that was analysed last,
 * so each thread needs its own. These calls are serial and need no scratch memory.
 */
typedef struct pelnet_geometric pelnet_geometric;

typedef enum pelnet_geometric_form {
  PELNET_GEOMETRIC_PUBLISHED, /**< One prediction, which replaces the DC mode. */
  PELNET_GEOMETRIC_REFINED    /**< Up to three lines, which the encoder may correct. */
} pelnet_geometric_form;

/** A correction to a derived line. All zeros is no correction, and needs no side information. */
typedef struct pelnet_line_refinement {
  /** The step in the border at which the line starts, largest first. It is below the line count. */
  int step;
  /** A rotation about that step, in units of 45 / size degrees, up to 4 * size either way. */
  int turn;
  /** A displacement along the border, in units of 3/8 sample: -1, 0 or 1. */
  int shift;
} pelnet_line_refinement;

/**
 * @param form  A pelnet_geometric_form.
 * @param out   Receives the tool. Free it with pelnet_geometric_destroy().
 */
pelnet_error pelnet_geometric_create(int form, pelnet_geometric** out, pelnet_context* context);

/**
 * Looks for edges that enter a block from its neighbours, and stores the result in the handle.
 *
 * @param picture     The reconstruction before any loop filter.
 * @param block       The block's place in `picture`. It is 8x8, 16x16 or 32x32.
 * @param neighbours  The samples around the block that are decoded.
 * @param bit_depth   From 8 to the width of a sample in bits.
 * @param qp          On HEVC's scale, from -6 * (bit_depth - 8) to 51. It sets the thresholds.
 * @return PELNET_UNSUPPORTED for another block size. PELNET_INVALID_ARGUMENT if the block or its
 *         neighbours lie outside the picture.
 */
pelnet_error pelnet_geometric_analyse(pelnet_geometric* tool, const pelnet_plane* picture,
                                      pelnet_rect block, pelnet_neighbours neighbours,
                                      int bit_depth, int qp, pelnet_context* context);

/** @return How many lines the last analysis found: up to 3, or up to 1 in the published form. */
int pelnet_geometric_lines(const pelnet_geometric* tool);

/**
 * Finds the refinement that an encoder should signal for the analysed block.
 *
 * @param source  The block's original samples. The view has the block's size.
 * @param out     Receives the refinement with the least SSE + lambda * bits. It is all zeros in the
 *                published form, and where there is no line.
 * @param lambda  The SSE that one bit is worth. Bits are estimated with a Golomb code.
 * @return PELNET_INVALID_ARGUMENT if no block has been analysed.
 */
pelnet_error pelnet_geometric_search(const pelnet_geometric* tool, const pelnet_plane* source,
                                     pelnet_line_refinement* out, uint32_t lambda,
                                     pelnet_context* context);

/**
 * Predicts the analysed block. Where there is no line, the prediction is the mean of the border.
 *
 * @param out         Receives the prediction. It may be the block's place in the picture.
 * @param refinement  It must be all zeros in the published form, and where there is no line.
 * @return PELNET_INVALID_ARGUMENT if no block has been analysed, or the refinement is out of range.
 */
pelnet_error pelnet_geometric_predict(const pelnet_geometric* tool, const pelnet_plane* out,
                                      pelnet_line_refinement refinement, pelnet_context* context);

/** Frees the tool. */
void pelnet_geometric_destroy(pelnet_geometric* tool);

/**
 * Does pelnet_geometric_analyse() and pelnet_geometric_predict() in one call, with their arguments
 * and errors. It has no state, so any thread may call it.
 *
 * @param lines  NULL, or receives the number of lines found.
 * @param form   A pelnet_geometric_form.
 */
pelnet_error pelnet_predict_geometric(const pelnet_plane* picture, pelnet_rect block,
                                      pelnet_neighbours neighbours, int bit_depth, int qp,
                                      const pelnet_plane* out, int* lines,
                                      pelnet_line_refinement refinement, int form,
                                      pelnet_context* context);

/**
 * Does pelnet_geometric_analyse() and pelnet_geometric_search() in one call, in the refined form,
 * with their arguments and errors. It has no state, so any thread may call it.
 */
pelnet_error pelnet_search_geometric(const pelnet_plane* picture, pelnet_rect block,
                                     pelnet_neighbours neighbours, int bit_depth, int qp,
                                     const pelnet_plane* source, pelnet_line_refinement* out,
                                     uint32_t lambda, pelnet_context* context);

/* ---- VVC intra prediction (tools/vvc_intra.hpp) ---------------------------------------------- */

/**
 * Predicts with the 67 luma modes of VVC. The handle stores one block's reference samples, so each
 * thread needs its own. These calls are serial and need no scratch memory.
 */
typedef struct pelnet_vvc_intra pelnet_vvc_intra;

/** @param out  Receives the tool. Free it with pelnet_vvc_intra_destroy(). */
pelnet_error pelnet_vvc_intra_create(pelnet_vvc_intra** out, pelnet_context* context);

/**
 * Copies a block's reference samples into the handle, and substitutes the unavailable ones as the
 * standard does.
 *
 * @param picture     The reconstruction before any loop filter.
 * @param block       The block's place in `picture`. Each side is 4, 8, 16, 32 or 64.
 * @param neighbours  The samples around the block that are decoded.
 * @param bit_depth   From 8 to the width of a sample in bits.
 * @return PELNET_UNSUPPORTED for another block size. PELNET_INVALID_ARGUMENT if the block or its
 *         neighbours lie outside the picture.
 */
pelnet_error pelnet_vvc_intra_gather(pelnet_vvc_intra* tool, const pelnet_plane* picture,
                                     pelnet_rect block, pelnet_neighbours neighbours, int bit_depth,
                                     pelnet_context* context);

/**
 * Predicts the block whose reference samples were gathered last.
 *
 * @param out   Receives the prediction. It may be the block's place in the picture.
 * @param mode  The signalled mode, before the wide-angle mapping: 0 is planar, 1 is DC, and 2 to 66
 *              are angular.
 * @return PELNET_INVALID_ARGUMENT if nothing has been gathered, or `out` is not the block's size.
 */
pelnet_error pelnet_vvc_intra_predict(const pelnet_vvc_intra* tool, const pelnet_plane* out,
                                      int mode, pelnet_context* context);

/** Frees the tool. */
void pelnet_vvc_intra_destroy(pelnet_vvc_intra* tool);

/**
 * Does pelnet_vvc_intra_gather() and pelnet_vvc_intra_predict() in one call, with their arguments
 * and errors. It has no state, so any thread may call it.
 */
pelnet_error pelnet_predict_vvc_intra(const pelnet_plane* picture, pelnet_rect block,
                                      pelnet_neighbours neighbours, int bit_depth,
                                      const pelnet_plane* out, int mode, pelnet_context* context);

/* ---- The video filter (tools/video_filter.hpp) ----------------------------------------------- */

/** Removes coding noise from decoded video. It sees neighbouring frames, and needs no QP. */
typedef struct pelnet_video_filter pelnet_video_filter;

/** One clip on its way through a video filter. */
typedef struct pelnet_video_stream pelnet_video_stream;

/**
 * The format of a clip, and how it is filtered. Start from pelnet_video_filter_defaults().
 * A frame's chroma may be interleaved, as pelnet_picture describes.
 */
typedef struct pelnet_video_settings {
  int width;
  int height;
  /** The size of Cb, and of Cr. Both are 0 for grey video. */
  int chroma_width;
  int chroma_height;
  int bit_depth;
  /** Nonzero if the samples lie in the high bits of their 16, as in P010. */
  int high_bits;
  /** The frames by which the output lags: 0, 1 or 2. */
  int delay;
  /** The share of the filter's change that is applied, in percent. */
  int strength;
  /** Nonzero takes stated QPs as they are. Otherwise they are weighed against the estimate. */
  int trust_qp;
} pelnet_video_settings;

/** What the host knows of a frame's QP, on HEVC's scale and without the offset for bit depth. */
typedef struct pelnet_frame_qp {
  /** The QP of the whole frame, from -48 to 63. It counts only if `block_size` is 0. */
  int qp;
  /** The side of the squares of luma that `map` describes, or 0 if there is no map. */
  int block_size;
  /** One int8_t for each square. It must cover the frame. */
  pelnet_plane map;
} pelnet_frame_qp;

/**
 * @param model  A video filter, such as video_filter or video_filter_fast.
 * @param out    Receives the filter. Free it with pelnet_video_filter_destroy().
 * @return PELNET_BAD_MODEL if the model is inconsistent or made for another tool.
 */
pelnet_error pelnet_video_filter_create(const pelnet_model* model, pelnet_video_filter** out,
                                        pelnet_context* context);

/**
 * @param like  A frame of the clip. Only its sizes and bit depth are read.
 * @return The settings for such frames, at full strength and with the delay at which the model
 *         gains most. They are all zero if a pointer is NULL.
 */
pelnet_video_settings pelnet_video_filter_defaults(const pelnet_video_filter* tool,
                                                   const pelnet_picture* like);

/**
 * @param size  Receives the bytes in which a stream with these settings remembers its frames.
 * @return PELNET_UNSUPPORTED if the frames are too large.
 */
pelnet_error pelnet_video_filter_state_size(const pelnet_video_filter* tool,
                                            const pelnet_video_settings* settings, size_t* size,
                                            pelnet_context* context);

/** Frees a filter. Its streams stay valid. */
void pelnet_video_filter_destroy(pelnet_video_filter* tool);

/**
 * Starts a stream.
 *
 * @param state, size  Memory of any alignment and contents, at least as large as
 *                     pelnet_video_filter_state_size() says. The caller owns it, but the stream
 *                     keeps its frames there until it is destroyed.
 * @param out          Receives the stream. Free it with pelnet_video_stream_destroy().
 */
pelnet_error pelnet_video_stream_create(const pelnet_video_filter* tool,
                                        const pelnet_video_settings* settings, void* state,
                                        size_t size, pelnet_video_stream** out,
                                        pelnet_context* context);

/** @return The bytes of scratch that a push or a flush needs with this context's threads. */
size_t pelnet_video_stream_scratch_size(const pelnet_video_stream* stream,
                                        const pelnet_context* context);

/**
 * Takes the next frame in display order. Once more frames wait than the delay, it filters the
 * oldest. A call that fails changes nothing.
 *
 * @param qp       NULL if the QP is not known.
 * @param out      Receives the oldest waiting frame. It may be the same buffer as `in`.
 * @param written  Receives 1 if `out` was written, and 0 otherwise.
 * @return PELNET_INVALID_ARGUMENT if a picture does not have the stream's format.
 */
pelnet_error pelnet_video_stream_push(pelnet_video_stream* stream, const pelnet_picture* in,
                                      const pelnet_frame_qp* qp, const pelnet_picture* out,
                                      int* written, pelnet_context* context);

/**
 * Filters the oldest waiting frame. At the end of a clip, call it until `written` is 0. The next
 * push then starts a new clip. The arguments are those of pelnet_video_stream_push().
 */
pelnet_error pelnet_video_stream_flush(pelnet_video_stream* stream, const pelnet_picture* out,
                                       int* written, pelnet_context* context);

/** Drops the waiting frames, as after a seek. The next push starts a new clip. NULL is ignored. */
void pelnet_video_stream_reset(pelnet_video_stream* stream);

/** @return The mean QP at which the last frame that was written was filtered. */
int pelnet_video_stream_qp(const pelnet_video_stream* stream);

/** Frees a stream. The caller may then free its state. */
void pelnet_video_stream_destroy(pelnet_video_stream* stream);

/* ---- The in-loop filter (tools/loop_filter.hpp, filter_strength.hpp, filter_qp.hpp) ---------- */

/** Removes coding noise from a decoded picture, inside the coding loop or after it. */
typedef struct pelnet_filter pelnet_filter;

/**
 * @param model  A shipped filter, such as loop_filter_v2, an imported network from one plane to
 *               one, or any filter that was imported with --takes and --gives.
 * @param out    Receives the filter. Free it with pelnet_filter_destroy().
 * @return PELNET_BAD_MODEL if the model is inconsistent or made for another tool.
 *         PELNET_UNSUPPORTED for any other network, which must be imported again.
 */
pelnet_error pelnet_filter_create(const pelnet_model* model, pelnet_filter** out,
                                  pelnet_context* context);

/** @return 1 for an integer model, or 0 for a float model, which must stay out of a coding loop. */
int pelnet_filter_bit_exact(const pelnet_filter* tool);

/** @return The bytes of scratch that a picture of any size needs with this context's threads. */
size_t pelnet_filter_scratch_size(const pelnet_filter* tool, const pelnet_context* context);

/**
 * @return How many luma samples a call reads on each side of its region, in every input. That holds
 *         for a region whose edges lie on the grid of the filter's blocks, or on the picture's. For
 *         any other region, it counts from the blocks that the region touches. A shipped filter
 *         reads the chroma of 4:2:2 twice as far to the sides, and that of 4:1:1 four times.
 */
int pelnet_filter_reach(const pelnet_filter* tool);

/**
 * @return The sides of the blocks that the filter computes together, in luma samples. They are a
 *         few samples, unless the filter was imported to run in blocks.
 */
int pelnet_filter_block_width(const pelnet_filter* tool);
int pelnet_filter_block_height(const pelnet_filter* tool);

/** @return How many inputs the filter needs besides the decoded picture and the QP. */
size_t pelnet_filter_input_count(const pelnet_filter* tool);

/** @return The name of a further input, which lives as long as `tool`, or NULL past the last. */
const char* pelnet_filter_input_name(const pelnet_filter* tool, size_t index);

/** @return 1 if that input is a picture, or 0 if it is a number or a map of numbers. */
int pelnet_filter_input_is_picture(const pelnet_filter* tool, size_t index);

/**
 * A further input of an imported filter. It is `picture` if that is not NULL, or else `map` if that
 * is not NULL, or else `number`.
 */
typedef struct pelnet_filter_input {
  /** The name that was chosen at import. An input named "qp" takes the place of the call's QP. */
  const char* name;
  /** It has the decoded picture's luma size, and any sample size, bit depth and chroma format. */
  const pelnet_picture* picture;
  /** It covers the picture, with numbers of 1, 2 or 4 bytes. They count up to 65535 either way. */
  const pelnet_plane* map;
  /** Each number of `map` is for a square of this many luma samples a side: a power of two. */
  int block;
  /** Nonzero if the numbers of `map` are signed. Those of 4 bytes always are. */
  int is_signed;
  /** It stands for a map that has it everywhere. */
  int number;
} pelnet_filter_input;

/**
 * Filters every plane of a picture, or of a region of it.
 *
 * @param in      The decoded picture, after the codec's own filters.
 * @param out     Receives the result. It has the size and format of `in`.
 * @param region  NULL for the whole picture, or the only part of `out` to write, such as a CTU. The
 *                region gets the same samples as from a whole picture, so the call also reads `in`
 *                around it.
 * @param qp      On HEVC's scale, without the offset for bit depth: -48 to 63.
 * @return PELNET_INVALID_ARGUMENT if the pictures differ in format or overlap, or if the region
 *         lies outside them. PELNET_BAD_MODEL if an imported network changes the picture's size.
 */
pelnet_error pelnet_filter_apply(const pelnet_filter* tool, const pelnet_picture* in,
                                 const pelnet_picture* out, const pelnet_rect* region, int qp,
                                 pelnet_context* context);

/**
 * This is pelnet_filter_apply() for an imported filter with further inputs.
 *
 * @param inputs  `count` further inputs, in any order. It may be NULL if `count` is 0.
 * @return PELNET_INVALID_ARGUMENT also if an input is missing, unknown, given twice, of the wrong
 *         kind or size, or overlaps `out`. PELNET_UNSUPPORTED if a network that gives 4:2:0 gets a
 *         picture with more chroma.
 */
pelnet_error pelnet_filter_apply_inputs(const pelnet_filter* tool, const pelnet_picture* in,
                                        const pelnet_filter_input* inputs, size_t count,
                                        const pelnet_picture* out, const pelnet_rect* region,
                                        int qp, pelnet_context* context);

/**
 * Filters a depth map, such as a sensor's millimetres in 16 bits. `in`, `out`, `region` and the
 * errors are those of pelnet_filter_apply().
 *
 * @param bit_depth  From 8 to the width of a sample in bits.
 * @param qp         From 0 to 63 + 6 * (bit_depth - 8). The quantiser step is 2^((qp - 4) / 6) in
 *                   the map's own units, whatever its bit depth.
 * @param holes      If nonzero, a sample of 0 is a hole. It stays 0, and no other sample becomes 0.
 */
pelnet_error pelnet_filter_apply_depth(const pelnet_filter* tool, const pelnet_plane* in,
                                       const pelnet_plane* out, const pelnet_rect* region,
                                       int bit_depth, int qp, int holes, pelnet_context* context);

/** Frees a filter. */
void pelnet_filter_destroy(pelnet_filter* tool);

/**
 * Chooses, in an encoder, how much of a filter's correction to keep. It is serial and needs no
 * scratch memory.
 *
 * @param original, decoded, filtered  Views of one size, usually one CTU of one plane.
 * @param strength  Receives the strength with the least SSE plus cost. 0 is off, and 1, 2 and 3
 *                  keep a half, three quarters and all of the correction.
 * @param costs     NULL, or four values: lambda times the bits that signal each strength.
 */
pelnet_error pelnet_choose_filter_strength(const pelnet_plane* original,
                                           const pelnet_plane* decoded,
                                           const pelnet_plane* filtered, int* strength,
                                           const double* costs, pelnet_context* context);

/**
 * Scales a filter's correction to a strength. The encoder and the decoder both call it. It is
 * serial and needs no scratch memory.
 *
 * @param decoded   The filter's input.
 * @param filtered  The filter's output, of the same size. It is changed in place.
 * @param strength  From 0 to 3, as pelnet_choose_filter_strength() gives it.
 * @return PELNET_INVALID_ARGUMENT if the views overlap without being the same.
 */
pelnet_error pelnet_apply_filter_strength(const pelnet_plane* decoded, const pelnet_plane* filtered,
                                          int strength, pelnet_context* context);

typedef enum pelnet_quantizer_scale {
  PELNET_SCALE_H264,      /**< The QP of H.264, HEVC or VVC, from -6 * (bit_depth - 8) to 51. */
  PELNET_SCALE_VP9,       /**< libvpx's quantizer, from 0 to 63. */
  PELNET_SCALE_AV1,       /**< libaom's quantizer, from 0 to 63. */
  PELNET_SCALE_VP9_INDEX, /**< base_q_idx of a VP9 frame header, from 0 to 255. */
  PELNET_SCALE_AV1_INDEX  /**< base_q_idx of an AV1 frame header, from 0 to 255. */
} pelnet_quantizer_scale;

/**
 * Converts another codec's quantizer to the QP that a filter takes. It needs no scratch memory.
 *
 * @param scale      A pelnet_quantizer_scale.
 * @param quantizer  A value in that scale's range.
 * @param bit_depth  8 to 14 for H.264, and 8, 10 or 12 for VP9 and AV1.
 * @param qp         Receives the QP on HEVC's scale whose quantiser step is nearest.
 */
pelnet_error pelnet_filter_qp(int scale, int quantizer, int bit_depth, int* qp,
                              pelnet_context* context);

/* ---- Frame interpolation (tools/interpolate.hpp) --------------------------------------------- */

/** Makes the picture midway in time between two decoded ones. */
typedef struct pelnet_interpolator pelnet_interpolator;

/**
 * @param model  An interpolator, such as interpolate_v3.
 * @param out    Receives the interpolator. Free it with pelnet_interpolator_destroy().
 * @return PELNET_BAD_MODEL if the model is inconsistent or made for another tool.
 */
pelnet_error pelnet_interpolator_create(const pelnet_model* model, pelnet_interpolator** out,
                                        pelnet_context* context);

/** @return The bytes of scratch that a picture of any size needs with this context's threads. */
size_t pelnet_interpolator_scratch_size(const pelnet_interpolator* tool,
                                        const pelnet_context* context);

/**
 * Interpolates a picture. Across a scene cut the result is a copy of `first`.
 *
 * @param first, second  Two pictures of the same size and format.
 * @param middle         Receives the result, in that size and format.
 * @return PELNET_INVALID_ARGUMENT if the formats differ, or if `middle` overlaps an input.
 */
pelnet_error pelnet_interpolator_apply(const pelnet_interpolator* tool, const pelnet_picture* first,
                                       const pelnet_picture* second, const pelnet_picture* middle,
                                       pelnet_context* context);

/** Frees an interpolator. */
void pelnet_interpolator_destroy(pelnet_interpolator* tool);

/* ---- Reference lists with virtual pictures (tools/reference_lists.hpp) ----------------------- */

/* These functions have no state, are serial, and need no scratch memory. They name each picture by
 * its number in display order. */

/** A hierarchical group: the pictures after `start`, up to the key picture `start + length`. */
typedef struct pelnet_picture_group {
  /** The previous key picture, from 0 to 2^30. */
  int start;
  /** From 1 to 1024. */
  int length;
  /** The key picture before `start`, or -1 if there is none. */
  int earlier_key;
} pelnet_picture_group;

/** A decoded picture, or the virtual one that is interpolated midway from `order` to `towards`. */
typedef struct pelnet_reference {
  int order;
  /** This is -1 for a decoded picture. */
  int towards;
} pelnet_reference;

typedef struct pelnet_lists {
  /** The picture to code. */
  int order;
  /** Its temporal layer: 0 for the key picture, and one more for each halving of the group. */
  int layer;
  /** The references, by list and index. List 0 starts in the past, and list 1 in the future. */
  pelnet_reference entries[2][2];
} pelnet_lists;

/** The temporal layers whose pictures get a virtual reference. */
typedef enum pelnet_virtual_layers {
  PELNET_VIRTUAL_NONE,
  PELNET_VIRTUAL_HIGHEST,
  PELNET_VIRTUAL_EVERY
} pelnet_virtual_layers;

/**
 * Gives a picture of a group and its two reference lists. A virtual picture replaces a list's
 * second entry if the two first entries lie equally far on either side.
 *
 * @param position        The picture's place in coding order, from 0 to group.length - 1.
 * @param out             Receives the picture's number, layer and lists.
 * @param virtual_layers  A pelnet_virtual_layers.
 * @param both_lists      Nonzero changes both lists. 0 changes only list 1, which halves the work.
 */
pelnet_error pelnet_reference_lists(pelnet_picture_group group, int position, pelnet_lists* out,
                                    int virtual_layers, int both_lists, pelnet_context* context);

/**
 * Names the virtual picture that an encoder may add to a picture's lists, if it signals that.
 *
 * @param real  Lists from pelnet_reference_lists() with PELNET_VIRTUAL_NONE.
 * @param out   Receives the candidate. Its `towards` is -1 if there is none, because the first
 *              entries do not lie equally far on either side.
 */
pelnet_error pelnet_virtual_candidate(const pelnet_lists* real, pelnet_reference* out,
                                      pelnet_context* context);

/**
 * Estimates, in an encoder, whether a virtual picture is worth a trial. All four views are luma
 * planes of one size.
 *
 * @param original      The picture to code.
 * @param past, future  The pictures from which `interpolated` was made.
 * @param gain          Receives the share of the prediction error, from 0 to 1, that `interpolated`
 *                      removes, compared with a quick motion search in `past` and `future`.
 */
pelnet_error pelnet_estimate_virtual_gain(const pelnet_plane* original, const pelnet_plane* past,
                                          const pelnet_plane* future,
                                          const pelnet_plane* interpolated, double* gain,
                                          pelnet_context* context);

/* ---- The image codec (tools/image_codec.hpp) ------------------------------------------------- */

/**
 * Compresses and decompresses pictures. A picture has a bit depth of 8, and either three planes of
 * one size (R, G and B) or one plane of grey. It has at most 2^28 pixels.
 */
typedef struct pelnet_image_codec pelnet_image_codec;

/** The header of a compressed picture. */
typedef struct pelnet_image_info {
  int width;
  int height;
  /** 3 for RGB, or 1 for grey. */
  int planes;
  int quality;
  /** The pelnet_model_hash() of the model that decodes it. */
  uint64_t model_hash;
} pelnet_image_info;

/**
 * Verifies the checksum of a compressed picture, and reads its header. It needs no scratch memory.
 *
 * @param stream, size  The whole compressed picture.
 * @param out           Receives the header.
 * @return PELNET_BAD_DATA if the stream is missing, damaged or cut short. PELNET_UNSUPPORTED if its
 *         version, size, quality or number of planes is beyond this library.
 */
pelnet_error pelnet_read_image_info(const uint8_t* stream, size_t size, pelnet_image_info* out,
                                    pelnet_context* context);

/**
 * This is pelnet_read_image_info() with a limit. Call it before you allocate the picture and the
 * scratch memory for a stream that you do not trust.
 *
 * @param max_pixels  The largest picture that the host accepts, or 0 for the library's limit.
 * @return An error of pelnet_read_image_info(). PELNET_UNSUPPORTED if the picture has more than
 *         `max_pixels`.
 */
pelnet_error pelnet_read_image_info_within(const uint8_t* stream, size_t size,
                                           pelnet_image_info* out, int64_t max_pixels,
                                           pelnet_context* context);

/**
 * @param model  An image codec, such as image_codec_v2.
 * @param out    Receives the codec, at effort 0. Free it with pelnet_image_codec_destroy().
 * @return PELNET_BAD_MODEL if the model is inconsistent or made for another tool.
 */
pelnet_error pelnet_image_codec_create(const pelnet_model* model, pelnet_image_codec** out,
                                       pelnet_context* context);

/**
 * Makes a second codec whose encoder searches for longer. Decoding does not depend on the effort.
 * The new codec needs more scratch memory, so ask it for the size.
 *
 * @param effort  The number of further passes, from 0 to 8. Each takes about as long as the first.
 * @param out     Receives the new codec, which does not depend on `tool`. Destroy both.
 * @return PELNET_UNSUPPORTED for an effort above 0 with a first-generation model.
 */
pelnet_error pelnet_image_codec_with_effort(const pelnet_image_codec* tool, int effort,
                                            pelnet_image_codec** out, pelnet_context* context);

/** @return The JPEG 2000 compression ratio of the residual that the encoder needs, or 0 if none. */
int pelnet_image_codec_jpeg2000_ratio(const pelnet_image_codec* tool);

/** @return The model's highest quality. The lowest is 1. */
int pelnet_image_codec_qualities(const pelnet_image_codec* tool);

/**
 * @return The bytes of scratch to compress or decompress a picture of this size with this context's
 *         threads, or 0 if the size is out of range.
 */
size_t pelnet_image_codec_scratch_size(const pelnet_image_codec* tool, int width, int height,
                                       const pelnet_context* context);

/** @return Enough bytes for the stream of any picture of this size, or 0 if it is out of range. */
size_t pelnet_image_codec_max_stream_size(const pelnet_image_codec* tool, int width, int height);

/**
 * Compresses a picture. The stream does not depend on the context.
 *
 * @param in                The picture.
 * @param residual          NULL if pelnet_image_codec_jpeg2000_ratio() is 0. Otherwise it is `in`
 *                          minus its JPEG 2000 decode at that ratio, in signed 16-bit samples, with
 *                          the size and `bit_depth` of `in`.
 * @param stream, capacity  The buffer that receives the stream.
 * @param size              Receives the stream's length in bytes.
 * @param quality           From 1 to pelnet_image_codec_qualities().
 * @return PELNET_UNSUPPORTED if the bit depth is not 8, or the picture is too large.
 *         PELNET_INVALID_ARGUMENT if a plane is subsampled, or the stream does not fit.
 */
pelnet_error pelnet_image_codec_compress(const pelnet_image_codec* tool, const pelnet_picture* in,
                                         const pelnet_picture* residual, uint8_t* stream,
                                         size_t capacity, size_t* size, int quality,
                                         pelnet_context* context);

/**
 * Compresses a picture as well as `capacity` bytes allow. It codes the picture several times. The
 * parameters are those of pelnet_image_codec_compress().
 *
 * @return An error of pelnet_image_codec_compress(). PELNET_INVALID_ARGUMENT if even the smallest
 *         stream does not fit.
 */
pelnet_error pelnet_image_codec_compress_to_size(const pelnet_image_codec* tool,
                                                 const pelnet_picture* in,
                                                 const pelnet_picture* residual, uint8_t* stream,
                                                 size_t capacity, size_t* size,
                                                 pelnet_context* context);

/**
 * Decompresses a picture. It verifies the checksum and the model before it writes to `out`.
 *
 * @param stream, size  The whole compressed picture.
 * @param out           Receives the picture. It has the size and the planes that
 *                      pelnet_read_image_info() reports.
 * @return An error of pelnet_read_image_info(). PELNET_BAD_MODEL if another model made the stream.
 *         PELNET_INVALID_ARGUMENT if `out` has another shape.
 */
pelnet_error pelnet_image_codec_decompress(const pelnet_image_codec* tool, const uint8_t* stream,
                                           size_t size, const pelnet_picture* out,
                                           pelnet_context* context);

/** Frees a codec. */
void pelnet_image_codec_destroy(pelnet_image_codec* tool);

/* ---- The depth codec (tools/depth_codec.hpp) ------------------------------------------------- */

/**
 * Compresses depth maps without loss or within a bound. A map is one plane of at most 2^28 samples.
 * Its `sample_bytes` is 1 or 2, or 4 for floats. A 0 is a hole, and so are NaN and the infinities.
 * Holes come back as 0, and no other sample does. Each frame decodes alone.
 */
typedef struct pelnet_depth_codec pelnet_depth_codec;

/** pelnet_depth_frame_size() needs so many bytes. */
#define PELNET_DEPTH_HEADER_SIZE 40

/** How a map is coded. Settings of all zeros, or NULL in their place, lose nothing. */
typedef struct pelnet_depth_settings {
  /** No sample comes back further off than the larger of two bounds. This one counts units. */
  int max_error;
  /** This one is a share of the sample's value, such as 0.005. It is below 1. */
  double max_relative_error;
  /**
   * The size of a unit, such as 0.001 for millimetres in a map of metres. Floats need it, and are
   * rounded to it before the bound applies. With whole numbers it is only recorded.
   */
  float step;
  /** From 8 to 16, or 0 for all that a sample holds. */
  int bit_depth;
  /** A frame can use as many threads as it has stripes. Up to 256, or 0 to choose by its size. */
  int stripes;
  /** Up to 65535 bytes that the frame carries for the host, or NULL. */
  const void* metadata;
  size_t metadata_size;
} pelnet_depth_settings;

/** The header of a frame. */
typedef struct pelnet_depth_info {
  int width;
  int height;
  int bit_depth;
  /** The encoder's settings of these three names. */
  int max_error;
  double max_relative_error;
  float step;
  /** The pelnet_model_hash() of the model that decodes it. */
  uint64_t model_hash;
  /** The next frame of a clip starts after so many bytes. */
  size_t frame_size;
  /** It points into the frame. Only pelnet_depth_codec_decode() checks it for damage. */
  const uint8_t* metadata;
  size_t metadata_size;
} pelnet_depth_info;

/**
 * Tells a reader of a pipe how much to read. After damage, the next frame starts at the next byte
 * for which this succeeds. It needs no scratch memory.
 *
 * @param data, size  The start of a frame: at least PELNET_DEPTH_HEADER_SIZE bytes.
 * @param out         Receives the size of the whole frame.
 * @return PELNET_BAD_DATA if the header is missing, damaged or cut short. PELNET_UNSUPPORTED if its
 *         version or size is beyond this library.
 */
pelnet_error pelnet_depth_frame_size(const uint8_t* data, size_t size, size_t* out,
                                     pelnet_context* context);

/**
 * Reads a frame's header. Call it before you allocate the map. It needs no scratch memory.
 *
 * @param data, size  A whole frame, which other frames may follow.
 * @param out         Receives the header.
 * @param max_pixels  The largest map that the host accepts, or 0 for the library's limit.
 * @return An error of pelnet_depth_frame_size(). PELNET_BAD_DATA if the data is too short for its
 *         map. PELNET_UNSUPPORTED if the map has more than `max_pixels`.
 */
pelnet_error pelnet_read_depth_info(const uint8_t* data, size_t size, pelnet_depth_info* out,
                                    int64_t max_pixels, pelnet_context* context);

/**
 * @param model  A depth codec, such as depth_codec.
 * @param out    Receives the codec. Free it with pelnet_depth_codec_destroy().
 * @return PELNET_BAD_MODEL if the model is inconsistent or made for another tool.
 */
pelnet_error pelnet_depth_codec_create(const pelnet_model* model, pelnet_depth_codec** out,
                                       pelnet_context* context);

/**
 * @return The bytes of scratch to encode or decode a map of this size with this context's threads,
 *         or 0 if the size is out of range.
 */
size_t pelnet_depth_codec_scratch_size(const pelnet_depth_codec* tool, int width, int height,
                                       const pelnet_context* context);

/**
 * @param settings  They may be NULL.
 * @return The capacity that encoding needs, which is that of the samples and a header, or 0 if the
 *         size or a setting is out of range.
 */
size_t pelnet_depth_codec_max_frame_size(const pelnet_depth_codec* tool, int width, int height,
                                         const pelnet_depth_settings* settings);

/**
 * Compresses a map into one frame. The frame does not depend on the context.
 *
 * @param frame, capacity  The buffer that receives the frame. All of it may be overwritten.
 * @param size             Receives the frame's length in bytes.
 * @param settings         They may be NULL.
 * @return PELNET_INVALID_ARGUMENT if a sample is negative or too large, if floats have no step, or
 *         if the capacity is less than pelnet_depth_codec_max_frame_size().
 */
pelnet_error pelnet_depth_codec_encode(const pelnet_depth_codec* tool, const pelnet_plane* map,
                                       uint8_t* frame, size_t capacity, size_t* size,
                                       const pelnet_depth_settings* settings,
                                       pelnet_context* context);

/**
 * Decompresses a frame. It verifies the checksum and the model before it writes to `out`.
 *
 * @param data, size  A whole frame, which other frames may follow.
 * @param out         Receives the map. It has the size that pelnet_read_depth_info() reports.
 * Floats get the units times the frame's step, if it has one.
 * @return An error of pelnet_read_depth_info(). PELNET_BAD_DATA if the frame is damaged.
 *         PELNET_BAD_MODEL if another model made it. PELNET_INVALID_ARGUMENT if `out` has another
 *         size, or too few bits.
 */
pelnet_error pelnet_depth_codec_decode(const pelnet_depth_codec* tool, const uint8_t* data,
                                       size_t size, const pelnet_plane* out,
                                       pelnet_context* context);

/** Frees a codec. */
void pelnet_depth_codec_destroy(pelnet_depth_codec* tool);

/* ---- Padding (tools/padder.hpp) -------------------------------------------------------------- */

/** Fills the inactive samples of a picture, so that an unmodified encoder spends fewer bits. */
typedef struct pelnet_padder pelnet_padder;

typedef enum pelnet_standard { PELNET_AVC, PELNET_HEVC, PELNET_VVC } pelnet_standard;

/**
 * Creates a padder that fills smoothly. It suits any codec, and moving video.
 *
 * @param out  Receives the padder. Free it with pelnet_padder_destroy().
 */
pelnet_error pelnet_padder_plain(pelnet_padder** out, pelnet_context* context);

/**
 * Creates a padder that minimises the cost of intra coding in one standard. In another standard its
 * fill can cost more than a smooth one.
 *
 * @param standard  A pelnet_standard.
 * @param out       Receives the padder. Free it with pelnet_padder_destroy().
 */
pelnet_error pelnet_padder_search(int standard, pelnet_padder** out, pelnet_context* context);

/**
 * Creates a padder that a network guides.
 *
 * @param model  pad_policy_v2, which shortens the search for HEVC, or pad_policy, which steers the
 *               published method.
 * @param out    Receives the padder. Free it with pelnet_padder_destroy().
 * @return PELNET_BAD_MODEL if the model is inconsistent or made for another tool.
 */
pelnet_error pelnet_padder_create(const pelnet_model* model, pelnet_padder** out,
                                  pelnet_context* context);

/** @return The bytes of scratch for a picture of this luma size with this context's threads. */
size_t pelnet_padder_scratch_size(const pelnet_padder* tool, int width, int height,
                                  const pelnet_context* context);

/**
 * Pads a picture. Active samples are copied unchanged. The result does not depend on the context,
 * but it may differ between compilers, since the padder computes in float.
 *
 * @param in        The picture. Its inactive samples are never read.
 * @param mask      One byte for each luma sample. Nonzero marks an active sample.
 * @param previous  NULL for an intra picture. For a predicted one it is the last frame's output,
 *                  whose padding is kept except beside active samples that changed.
 * @param out       Receives the result, in the format of `in`. It may be `in` or `previous`.
 * @param qp        The QP at which the picture will be coded, from 0 to 63.
 * @return PELNET_INVALID_ARGUMENT if the formats differ, or if a plane of `out` overlaps an input
 *         that is still to be read.
 */
pelnet_error pelnet_padder_pad(const pelnet_padder* tool, const pelnet_picture* in,
                               const pelnet_plane* mask, const pelnet_picture* previous,
                               const pelnet_picture* out, int qp, pelnet_context* context);

/** Frees a padder. */
void pelnet_padder_destroy(pelnet_padder* tool);

/* ---- The atlas filter (tools/atlas_filter.hpp) ----------------------------------------------- */

/** Removes coding noise from the occupied samples of a decoded atlas of immersive video. */
typedef struct pelnet_atlas_filter pelnet_atlas_filter;

/**
 * @param patches     The model for the patches, such as atlas_filter_v2.
 * @param basic_view  A loop filter for the basic view's rectangle, or NULL to leave that rectangle
 *                    unfiltered. atlas_filter_v2 needs none, since it can filter the whole atlas.
 * @param out         Receives the filter. Free it with pelnet_atlas_filter_destroy().
 * @return PELNET_BAD_MODEL if a model is inconsistent or made for another tool.
 */
pelnet_error pelnet_atlas_filter_create(const pelnet_model* patches, const pelnet_model* basic_view,
                                        pelnet_atlas_filter** out, pelnet_context* context);

/** @return The bytes of scratch that an atlas of any size needs with this context's threads. */
size_t pelnet_atlas_filter_scratch_size(const pelnet_atlas_filter* tool,
                                        const pelnet_context* context);

/**
 * Filters the occupied samples of an atlas, and copies the others.
 *
 * @param in          The decoded texture.
 * @param occupancy   One byte for each luma sample. Nonzero marks an occupied sample.
 * @param out         Receives the result. It has the size and format of `in`.
 * @param basic_view  The rectangle that the model for patches leaves out. It may be empty. With
 *                    NULL it is found from `occupancy`, or is empty if one model serves the atlas.
 * @param qp          On HEVC's scale, without the offset for bit depth: -48 to 63.
 * @return PELNET_INVALID_ARGUMENT if the formats differ, if `out` overlaps `in` or `occupancy`, or
 *         if the rectangle lies outside the picture.
 */
pelnet_error pelnet_atlas_filter_apply(const pelnet_atlas_filter* tool, const pelnet_picture* in,
                                       const pelnet_plane* occupancy, const pelnet_picture* out,
                                       const pelnet_rect* basic_view, int qp,
                                       pelnet_context* context);

/** Frees a filter. */
void pelnet_atlas_filter_destroy(pelnet_atlas_filter* tool);

#ifdef __cplusplus
}
#endif
#endif

#ifdef PELNET_IMPLEMENTATION
#ifndef __cplusplus
#error "define PELNET_IMPLEMENTATION in a C++17 file"
#endif
#include "pelnet/c/depth_codec.hpp"
#include "pelnet/c/filters.hpp"
#include "pelnet/c/image_codec.hpp"
#include "pelnet/c/inter.hpp"
#include "pelnet/c/intra.hpp"
#include "pelnet/c/models.hpp"
#include "pelnet/c/network.hpp"
#include "pelnet/c/padder.hpp"
#include "pelnet/c/video_filter.hpp"
#endif
