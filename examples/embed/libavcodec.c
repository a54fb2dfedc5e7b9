/* Uses pelnet's C interface around a real codec. It pads an AVFrame, encodes it with libx265,
 * decodes it and filters it. The picture is a fisheye view, whose corners nobody will see. */
#include <libavcodec/avcodec.h>
#include <libavutil/opt.h>
#include <math.h>
#include <pelnet/models/loop_filter.h>
#include <pelnet/pelnet.h>
#include <stdio.h>
#include <stdlib.h>

enum { SIDE = 192, QP = 37 };
enum { EXIT_SKIPPED = 77 }; /* tells a test runner that the example could not run */

static pelnet_context context;
static uint8_t active[SIDE][SIDE]; /* the mask: 1 for each sample inside the circle */

static void require(int success, const char* what) {
  if (success) return;
  fprintf(stderr, "cannot %s %s\n", what, context.message);
  exit(1);
}

/* Describes an 8-bit 4:2:0 frame's memory to pelnet, without copying it. */
static pelnet_picture view(const AVFrame* frame) {
  pelnet_picture picture = {.bit_depth = 8};
  for (int p = 0; p < 3; ++p) {
    const int shift = p > 0;
    picture.planes[p] =
        (pelnet_plane){frame->data[p], frame->linesize[p], AV_CEIL_RSHIFT(frame->width, shift),
                       AV_CEIL_RSHIFT(frame->height, shift), 1};
  }
  return picture;
}

static AVFrame* new_frame(void) {
  AVFrame* frame = av_frame_alloc();
  require(frame != NULL, "allocate");
  frame->format = AV_PIX_FMT_YUV420P;
  frame->width = SIDE;
  frame->height = SIDE;
  require(av_frame_get_buffer(frame, 0) == 0, "allocate");
  return frame;
}

/* Draws grey shapes inside the circle and black outside it, and fills in the mask. */
static void paint(AVFrame* frame) {
  for (int y = 0; y < SIDE; ++y) {
    for (int x = 0; x < SIDE; ++x) {
      const double shapes = sin(x / 9.0 + 2 * sin(y / 21.0)) * cos(y / 13.0 + x / 40.0);
      active[y][x] = hypot(x - SIDE / 2.0, y - SIDE / 2.0) < SIDE / 2.0;
      const double luma = 110 + x / 4.0 + (shapes > 0.3 ? 60 : 20 * shapes);
      frame->data[0][y * frame->linesize[0] + x] = (uint8_t)(active[y][x] ? luma : 16);
      for (int p = 1; p < 3; ++p) frame->data[p][y / 2 * frame->linesize[p] + x / 2] = 128;
    }
  }
}

/* Returns the luma PSNR over the active samples. */
static double active_psnr(const AVFrame* a, const AVFrame* b) {
  double sse = 0;
  double count = 0;
  for (int y = 0; y < SIDE; ++y) {
    for (int x = 0; x < SIDE; ++x) {
      const int difference =
          a->data[0][y * a->linesize[0] + x] - b->data[0][y * b->linesize[0] + x];
      sse += active[y][x] * difference * difference;
      count += active[y][x];
    }
  }
  return 10 * log10(255 * 255 * count / sse);
}

/* Codes `source` as one intra picture, and returns its size in bytes. */
static int encode_and_decode(const AVCodec* x265, AVFrame* source, AVFrame* decoded) {
  AVCodecContext* encoder = avcodec_alloc_context3(x265);
  AVCodecContext* decoder = avcodec_alloc_context3(avcodec_find_decoder(AV_CODEC_ID_HEVC));
  AVPacket* packet = av_packet_alloc();
  require(encoder != NULL && decoder != NULL && packet != NULL, "allocate");
  char options[96];
  snprintf(options, sizeof options, "qp=%d:ipratio=1:info=0:log-level=error", QP);
  encoder->width = SIDE;
  encoder->height = SIDE;
  encoder->pix_fmt = AV_PIX_FMT_YUV420P;
  encoder->time_base = (AVRational){1, 25};
  av_opt_set(encoder->priv_data, "tune", "psnr", 0);
  av_opt_set(encoder->priv_data, "x265-params", options, 0);
  source->pts = 0;
  require(avcodec_open2(encoder, NULL, NULL) == 0 && avcodec_send_frame(encoder, source) == 0 &&
              avcodec_send_frame(encoder, NULL) == 0 &&
              avcodec_receive_packet(encoder, packet) == 0,
          "encode");
  require(avcodec_open2(decoder, NULL, NULL) == 0 && avcodec_send_packet(decoder, packet) == 0 &&
              avcodec_send_packet(decoder, NULL) == 0 &&
              avcodec_receive_frame(decoder, decoded) == 0,
          "decode");
  const int size = packet->size;
  av_packet_free(&packet);
  avcodec_free_context(&encoder);
  avcodec_free_context(&decoder);
  return size;
}

int main(void) {
  const AVCodec* x265 = avcodec_find_encoder_by_name("libx265");
  if (x265 == NULL) {
    puts("this libavcodec has no libx265");
    return EXIT_SKIPPED;
  }

  pelnet_model* model = NULL;
  pelnet_filter* filter = NULL;
  pelnet_padder* padder = NULL;
  require(pelnet_model_embedded(&pelnet_model_loop_filter, &model, &context) == PELNET_OK, "load:");
  require(pelnet_filter_create(model, &filter, &context) == PELNET_OK, "set up:");
  require(pelnet_padder_search(PELNET_HEVC, &padder, &context) == PELNET_OK, "set up:");
  pelnet_model_destroy(model); /* the filter keeps what it needs */
  /* The tools run one after the other, so they share their scratch memory. */
  context.scratch_size = FFMAX(pelnet_filter_scratch_size(filter, &context),
                               pelnet_padder_scratch_size(padder, SIDE, SIDE, &context));
  context.scratch = malloc(context.scratch_size);

  AVFrame* source = new_frame();
  AVFrame* decoded = new_frame();
  AVFrame* filtered = new_frame();
  paint(source);
  const int plain_size = encode_and_decode(x265, source, decoded);

  /* Padding in place changes only the inactive samples, so that they take fewer bits. */
  const pelnet_picture picture = view(source);
  const pelnet_plane mask = {active, SIDE, SIDE, SIDE, 1};
  require(av_frame_is_writable(source), "write to the frame");
  require(pelnet_padder_pad(padder, &picture, &mask, NULL, &picture, QP, &context) == PELNET_OK,
          "pad:");
  const int padded_size = encode_and_decode(x265, source, decoded);

  const pelnet_picture in = view(decoded);
  const pelnet_picture out = view(filtered);
  require(pelnet_filter_apply(filter, &in, &out, NULL, QP, &context) == PELNET_OK, "filter:");
  const double before = active_psnr(source, decoded);
  const double after = active_psnr(source, filtered);
  printf("padding: %d to %d bytes; filter: %.2f to %.2f dB\n", plain_size, padded_size, before,
         after);

  av_frame_free(&source);
  av_frame_free(&decoded);
  av_frame_free(&filtered);
  free(context.scratch);
  pelnet_padder_destroy(padder);
  pelnet_filter_destroy(filter);
  return padded_size < plain_size && after > before ? 0 : 1;
}
