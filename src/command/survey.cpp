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

/// Whole blocks on the grid, without the first row and column.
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

double squared_error(View a, View b) {
  std::int64_t sum = 0;
  for (int y = 0; y < a.height; ++y) {
    for (int x = 0; x < a.width; ++x)
      sum += (std::int64_t{a.at(x, y)} - b.at(x, y)) * (a.at(x, y) - b.at(x, y));
  }
  return static_cast<double>(sum);
}

void copy(View from, Plane<std::uint16_t> to) {
  for (int y = 0; y < from.height; ++y) std::copy_n(from.row(y), from.width, to.row(y));
}

struct Choice {
  double vvc = 0, first = 0, best = 0, geometric = 0;
  int mode = 0;
  Status status;
};

Status choose(const Grid& grid, const Rect& block, int bit_depth, const DepthPredictor& network,
              Scratch scratch, Isa isa, Survey& result, Choice& choice) {
  const int m = grid.side;
  const View source = grid.picture.crop(block);
  const Neighbours neighbours = grid.neighbours(block);
  std::uint16_t samples[Survey::most_candidates * 64 * 64];
  const Plane<std::uint16_t> one{samples, m, m, m}, all{samples, m, m, m * network.candidates()};
  const auto offer = [&](int mode, View prediction, io::Samples& best) {
    const double error = squared_error(source, prediction);
    if (mode == 0 || error < choice.best) {
      choice.best = error;
      choice.mode = mode;
      copy(prediction, best.view().crop(block));
    }
    return error;
  };
  VvcIntra vvc;
  PELNET_TRY(vvc.gather(grid.picture, block, neighbours, bit_depth));
  for (int mode = 0; mode < Survey::vvc_modes; ++mode) {
    PELNET_TRY(vvc.predict(one, mode));
    offer(mode, one, result.best_vvc);
  }
  choice.vvc = choice.geometric = choice.best;
  copy(result.best_vvc.view().crop(block), result.best.view().crop(block));

  if (m >= 8 && m <= 32) {
    GeometricPartition geometric;  // its thresholds as at a quantiser step of 8
    PELNET_TRY(
        geometric.analyse(grid.picture, block, neighbours, bit_depth, 22 - 6 * (bit_depth - 8)));
    PELNET_TRY(geometric.predict(one));
    if (geometric.lines() > 0) choice.geometric = std::min(choice.vvc, squared_error(source, one));
  }

  PELNET_TRY(
      network.predict(grid.picture, block, neighbours, bit_depth, all, 0, scratch, {1, isa}));
  for (int c = 0; c < network.candidates(); ++c) {
    const double error = offer(Survey::vvc_modes + c, all.crop({0, c * m, m, m}), result.best);
    if (c == 0) choice.first = error;
  }
  for (int y = 0; choice.mode >= Survey::vvc_modes && y < m; ++y) {
    std::fill_n(&result.chosen.view().at(block.x, block.y + y), m, 1);
  }
  return {};
}

}  // namespace

double Survey::attention_share() const {
  return static_cast<double>(std::accumulate(wins.begin() + vvc_modes, wins.end(), 0LL)) /
         static_cast<double>(blocks);
}

Model find_depth_model(const std::string& name, int block) {
  const bool family = name == "extended" || name == "published" || name == "depth_extended" ||
                      name == "depth_published";
  if (!family) return find_model(name);
  return find_model(
      default_model((name[0] == 'd' ? "" : "depth_") + name + "_" + std::to_string(block)));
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
    const std::string least = std::to_string(2 * grid.side);
    throw io::Failure(file, "too small: blocks of " + std::to_string(grid.side) +
                                " need at least " + least + "x" + least + " samples");
  }
  Survey result;
  result.block = grid.side;
  result.candidates = network.candidates();
  result.blocks = grid.count();
  result.best_vvc = result.best = depth.planes[0];
  result.chosen = io::Samples(grid.picture.width, grid.picture.height);
  const int workers = std::min({context.threads, max_threads, grid.columns()});
  std::vector<std::vector<std::byte>> scratch(static_cast<std::size_t>(workers),
                                              std::vector<std::byte>(network.scratch_size()));
  std::vector<Choice> choices(static_cast<std::size_t>(grid.columns()));
  const double samples = 1.0 * grid.count() * grid.side * grid.side;
  for (int first = 0; first < grid.count(); first += grid.columns()) {
    parallel_for(workers, grid.columns(), [&](int i, int worker) {
      Choice& choice = choices[static_cast<std::size_t>(i)];
      choice.status =
          choose(grid, grid.block(first + i), depth.format.bit_depth, network,
                 scratch[static_cast<std::size_t>(worker)], context.isa, result, choice);
    });
    for (const Choice& choice : choices) {
      io::check(choice.status, file);
      result.vvc += choice.vvc / samples;
      result.first_candidate += choice.first / samples;
      result.with_first_candidate += std::min(choice.vvc, choice.first) / samples;
      result.with_attention += choice.best / samples;
      result.with_geometric += choice.geometric / samples;
      result.geometric_wins += choice.geometric < choice.vvc ? 1 : 0;
      ++result.wins[static_cast<std::size_t>(choice.mode)];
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
    times.push_back(
        std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start)
            .count());
    io::check(status, model.name());
  }
  std::sort(times.begin(), times.end());
  return times.at(times.size() / 2);
}

io::Frame draw_survey(const io::Frame& depth, const Survey& result) {
  const View source = depth.planes[0].view();
  int nearest = 65535, farthest = 1;
  for (const int sample : depth.planes[0].data) {
    nearest = sample != 0 ? std::min(nearest, sample) : nearest;
    farthest = std::max(farthest, sample);
  }
  constexpr int gap = 4;
  io::Frame picture({2 * source.width + gap, 2 * source.height + gap, io::Layout::rgb, 8});
  const View panels[] = {source, result.best_vvc.view(), result.best.view(), source};
  for (int panel = 0; panel < 4; ++panel) {
    for (int i = 0; i < source.width * source.height; ++i) {
      const int x = i % source.width, y = i / source.width, sample = panels[panel].at(x, y);
      const int grey =
          sample == 0
              ? 0
              : std::clamp(32 + 223 * (sample - nearest) / std::max(farthest - nearest, 1), 0, 255);
      const bool marked = panel == 3 && result.chosen.view().at(x, y) != 0;
      const int colour[] = {marked ? 128 + grey / 2 : grey, marked ? 32 + grey / 2 : grey,
                            marked ? grey / 3 : grey};
      for (int p = 0; p < 3; ++p) {
        picture.planes[p].view().at(x + panel % 2 * (source.width + gap),
                                    y + panel / 2 * (source.height + gap)) =
            static_cast<std::uint16_t>(colour[p]);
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
  if (r.block >= 8 && r.block <= 32) line("geometric partition", r.with_geometric);
  if (r.candidates > 1) line("one candidate", r.with_first_candidate);
  line("the network", r.with_attention);
  std::fprintf(to, "  %.1f %% of the blocks chose the network\n", 100 * r.attention_share());
}

}  // namespace pelnet::cli
