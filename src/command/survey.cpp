#include "command/survey.hpp"

#include <chrono>
#include <cmath>
#include <numeric>

#include "command/io/failure.hpp"
#include "command/io/reader.hpp"
#include "command/models.hpp"
#include "command/parallel.hpp"
#include "pelnet/tools/depth_intra.hpp"
#include "pelnet/tools/geometric_partition.hpp"
#include "pelnet/tools/vvc_intra.hpp"

namespace pelnet::cli {
namespace {

using View = Plane<const std::uint16_t>;

/// The whole blocks of a picture in raster order. The first row and column are left out, since they
/// lack neighbours.
struct Grid {
  View picture;
  int side;

  int columns() const { return std::max(picture.width / side - 1, 0); }
  int count() const { return columns() * std::max(picture.height / side - 1, 0); }
  Rect block(int i) const {
    return {(i % columns() + 1) * side, (i / columns() + 1) * side, side, side};
  }
  Neighbours neighbours(const Rect& r) const {
    return {true, true, std::min(picture.width - r.x - side, side), 0};
  }
};

double sse(View a, View b) {
  std::int64_t sum = 0;
  for (int y = 0; y < a.height; ++y) {
    for (int x = 0; x < a.width; ++x) {
      const std::int64_t difference = a.at(x, y) - b.at(x, y);
      sum += difference * difference;
    }
  }
  return static_cast<double>(sum);
}

void copy(View from, Plane<std::uint16_t> to) {
  for (int y = 0; y < from.height; ++y) std::copy_n(from.row(y), from.width, to.row(y));
}

bool suits_geometric(int side) { return side >= 8 && side <= 32; }

/// The SSEs of one block.
struct BlockErrors {
  double vvc = 0;              ///< of VVC's best mode
  double first_candidate = 0;  ///< of the network's first candidate alone
  double best = 0;             ///< of the best of VVC's modes and all candidates
  double with_geometric = 0;   ///< of the best of VVC's modes and the geometric line
  int best_mode = 0;           ///< an index into Survey::wins
  Status status;
};

/// Predicts one block with every tool, and draws it into `pictures`.
Status survey_block(const Grid& grid, const Rect& block, int bit_depth,
                    const DepthPredictor& network, Scratch scratch, Isa isa,
                    Survey::Pictures& pictures, BlockErrors& errors) {
  constexpr int max_side = 64;
  const int side = grid.side;
  const View source = grid.picture.crop(block);
  const Neighbours neighbours = grid.neighbours(block);
  std::uint16_t samples[Survey::max_candidates * max_side * max_side];
  const Plane<std::uint16_t> prediction{samples, side, side, side};
  // Returns a prediction's SSE. If that is the lowest so far, it draws the prediction.
  const auto evaluate = [&](int mode, View predicted, io::Samples& picture) {
    const double error = sse(source, predicted);
    if (mode == 0 || error < errors.best) {
      errors.best = error;
      errors.best_mode = mode;
      copy(predicted, picture.view().crop(block));
    }
    return error;
  };

  VvcIntra vvc;
  PELNET_TRY(vvc.gather(grid.picture, block, neighbours, bit_depth));
  for (int mode = 0; mode < Survey::vvc_modes; ++mode) {
    PELNET_TRY(vvc.predict(prediction, mode));
    evaluate(mode, prediction, pictures.best_vvc);
  }
  errors.vvc = errors.best;
  copy(pictures.best_vvc.view().crop(block), pictures.best.view().crop(block));

  errors.with_geometric = errors.vvc;
  if (suits_geometric(side)) {
    // This QP sets the tool's thresholds for a quantiser step of 8 at any bit depth.
    const int qp = 22 - 6 * (bit_depth - 8);
    GeometricPartition geometric;
    PELNET_TRY(geometric.analyse(grid.picture, block, neighbours, bit_depth, qp));
    PELNET_TRY(geometric.predict(prediction));
    if (geometric.lines() > 0)
      errors.with_geometric = std::min(errors.vvc, sse(source, prediction));
  }

  // The candidates come one below the other. The threads share out blocks, so this call is serial.
  const Plane<std::uint16_t> stack{samples, side, side, side * network.candidates()};
  const Context serial{1, isa};
  PELNET_TRY(
      network.predict(grid.picture, block, neighbours, bit_depth, stack, 0, scratch, serial));
  for (int c = 0; c < network.candidates(); ++c) {
    const View candidate = stack.crop({0, c * side, side, side});
    const double error = evaluate(Survey::vvc_modes + c, candidate, pictures.best);
    if (c == 0) errors.first_candidate = error;
  }
  if (errors.best_mode >= Survey::vvc_modes) {
    const Plane<std::uint16_t> marks = pictures.network_won.view().crop(block);
    for (int y = 0; y < side; ++y) std::fill_n(marks.row(y), side, 1);
  }
  return {};
}

/// Maps depth to grey. Holes are black, and the other samples run from dark to white.
class DepthShading {
 public:
  explicit DepthShading(const io::Samples& depth) {
    for (const int sample : depth.data) {
      if (sample != 0) nearest_ = std::min(nearest_, sample);
      farthest_ = std::max(farthest_, sample);
    }
  }

  int grey(int sample) const {
    if (sample == 0) return 0;
    constexpr int darkest = 32;
    const int range = std::max(farthest_ - nearest_, 1);
    return std::clamp(darkest + (255 - darkest) * (sample - nearest_) / range, 0, 255);
  }

 private:
  int nearest_ = UINT16_MAX;
  int farthest_ = 1;
};

}  // namespace

double Survey::attention_share() const {
  return static_cast<double>(std::accumulate(wins.begin() + vvc_modes, wins.end(), 0LL)) /
         static_cast<double>(blocks);
}

Model find_depth_model(const std::string& name, int block) {
  const std::string size = "_" + std::to_string(block);
  for (const std::string family : {"extended", "published"}) {
    const std::string full_name = "depth_" + family;
    if (name == family || name == full_name) return find_model(default_model(full_name + size));
  }
  return find_model(name);
}

io::Frame read_depth(const std::string& path, const io::ReadOptions& options) {
  io::Frame frame = io::read_picture(path, options);
  if (frame.format.layout == io::Layout::rgb) {
    throw io::Failure(path, "this is a colour picture; a depth map has one grey plane");
  }
  return frame;
}

Survey survey(const io::Frame& depth, const std::string& file, const Model& model,
              const Context& context) {
  const DepthPredictor network = io::check(DepthPredictor::create(model), model.name());
  const Grid grid{depth.planes[0].view(), network.block_size()};
  if (grid.count() == 0) {
    const std::string min_side = std::to_string(2 * grid.side);
    throw io::Failure(file, "too small: blocks of " + std::to_string(grid.side) +
                                " need at least " + min_side + "x" + min_side + " samples");
  }
  Survey result;
  result.block = grid.side;
  result.candidates = network.candidates();
  result.blocks = grid.count();
  result.pictures.best_vvc = depth.planes[0];
  result.pictures.best = depth.planes[0];
  result.pictures.network_won = io::Samples(grid.picture.width, grid.picture.height);
  const int workers = std::min({context.threads, max_threads, grid.columns()});
  std::vector<std::vector<std::byte>> scratch(static_cast<std::size_t>(workers),
                                              std::vector<std::byte>(network.scratch_size()));
  std::vector<BlockErrors> row(static_cast<std::size_t>(grid.columns()));
  const double samples = 1.0 * grid.count() * grid.side * grid.side;
  for (int first = 0; first < grid.count(); first += grid.columns()) {
    parallel_for(workers, grid.columns(), [&](int column, int worker) {
      BlockErrors& errors = row[static_cast<std::size_t>(column)];
      errors.status = survey_block(grid, grid.block(first + column), depth.format.bit_depth,
                                   network, scratch[static_cast<std::size_t>(worker)], context.isa,
                                   result.pictures, errors);
    });
    // The sums are taken in order, so that they do not depend on the threads.
    for (const BlockErrors& errors : row) {
      io::check(errors.status, file);
      result.vvc += errors.vvc / samples;
      result.first_candidate += errors.first_candidate / samples;
      result.with_first_candidate += std::min(errors.vvc, errors.first_candidate) / samples;
      result.with_attention += errors.best / samples;
      result.with_geometric += errors.with_geometric / samples;
      if (errors.with_geometric < errors.vvc) ++result.geometric_wins;
      ++result.wins[static_cast<std::size_t>(errors.best_mode)];
    }
  }
  return result;
}

double median_latency(const io::Frame& depth, const Model& model, const Context& context) {
  const DepthPredictor network = io::check(DepthPredictor::create(model), model.name());
  const Grid grid{depth.planes[0].view(), network.block_size()};
  std::vector<std::byte> scratch(network.scratch_size());
  io::Samples out(grid.side, grid.side * network.candidates());
  std::vector<double> times;
  for (int i = 0; i < grid.count(); ++i) {
    const Rect block = grid.block(i);
    const auto start = std::chrono::steady_clock::now();
    const Status status = network.predict(grid.picture, block, grid.neighbours(block),
                                          depth.format.bit_depth, out.view(), 0, scratch, context);
    const std::chrono::duration<double, std::micro> time = std::chrono::steady_clock::now() - start;
    times.push_back(time.count());
    io::check(status, model.name());
  }
  std::sort(times.begin(), times.end());
  return times.at(times.size() / 2);
}

io::Frame draw_survey(const io::Frame& depth, const Survey& result) {
  const View source = depth.planes[0].view();
  const DepthShading shading(depth.planes[0]);
  constexpr int gap = 4;
  constexpr int marked_panel = 3;
  io::Frame picture({2 * source.width + gap, 2 * source.height + gap, io::Layout::rgb, 8});
  const View panels[] = {source, result.pictures.best_vvc.view(), result.pictures.best.view(),
                         source};
  for (int panel = 0; panel < 4; ++panel) {
    const int left = panel % 2 * (source.width + gap);
    const int top = panel / 2 * (source.height + gap);
    for (int y = 0; y < source.height; ++y) {
      for (int x = 0; x < source.width; ++x) {
        const int grey = shading.grey(panels[panel].at(x, y));
        const int orange[3] = {128 + grey / 2, 32 + grey / 2, grey / 3};
        const bool marked =
            panel == marked_panel && result.pictures.network_won.view().at(x, y) != 0;
        for (int p = 0; p < 3; ++p) {
          picture.planes[p].view().at(left + x, top + y) =
              static_cast<std::uint16_t>(marked ? orange[p] : grey);
        }
      }
    }
  }
  return picture;
}

void print_survey(const std::string& name, const Survey& r, std::FILE* to) {
  std::fprintf(to, "%s: %lld blocks of %dx%d, mean squared error\n", name.c_str(), r.blocks,
               r.block, r.block);
  std::fprintf(to, "  best of VVC's 67 modes  %12.2f\n", r.vvc);
  const auto line = [&](const char* what, double error) {
    std::fprintf(to, "  with %-19s%12.2f  %5.1f %% less\n", what, error, r.saving(error));
  };
  if (suits_geometric(r.block)) line("geometric partition", r.with_geometric);
  if (r.candidates > 1) line("one candidate", r.with_first_candidate);
  line("the network", r.with_attention);
  std::fprintf(to, "  %.1f %% of the blocks chose the network\n", 100 * r.attention_share());
}

}  // namespace pelnet::cli
