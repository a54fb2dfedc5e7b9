// pelnet atlas: builds an atlas from views and their disparity, and renders a view from an atlas.
#include "pelnet/immersive/atlas.hpp"

#include <cmath>
#include <cstdio>
#include <filesystem>

#include "command/command.hpp"
#include "command/io/colour.hpp"
#include "command/io/match_formats.hpp"
#include "command/io/writer.hpp"
#include "command/json.hpp"
#include "command/masks.hpp"

namespace pelnet::cli {
namespace {

// An atlas is four files, whose names end like this.
constexpr const char* texture_file = ".texture.y4m";
constexpr const char* geometry_file = ".geometry.y4m";
constexpr const char* occupancy_file = ".occupancy.png";
constexpr const char* patch_file = ".patches.txt";

/// The library counts camera positions in thousandths of the unit that the command takes.
constexpr int position_scale = 1000;
constexpr std::size_t max_patch_list_bytes = std::size_t{64} << 20;

void refuse_alpha(const io::Frame& frame, const std::string& file) {
  if (!frame.opaque()) throw Failure(file, "has alpha, which an atlas cannot hold");
}

class Build : public Command {
  void declare(Options& options) override {
    options.add("FILES", files_, "A view and its disparity for each camera, the basic view first")
        .required();
    options
        .add("-o,--output", prefix_,
             "Writes NAME.texture.y4m, NAME.geometry.y4m, NAME.occupancy.png, NAME.patches.txt")
        .required();
    options.add("--scale", options_.disparity_scale, "Disparity values to one sample of shift")
        .range(0.01, 1000);
    options
        .add("--positions", positions_,
             "Of the cameras, such as 0.5,0,1; by default evenly from 0 to 1")
        .range(-100, 100);
    options.add("--tolerance", options_.luma_tolerance, "The 8-bit luma error that pruning accepts")
        .range(0, 255);
    options.add("--disparity-format", disparity_format_, "Of raw disparity, if it is not --format");
    options.add("--json", json_, "Print JSON");
    reading_.declare(options);
  }

  void run(const Context& /*context*/) override {
    const std::size_t count = files_.size() / 2;
    if (files_.size() % 2 != 0) throw Failure("each view needs a disparity file after it");
    if (!positions_.empty() && positions_.size() != count) {
      throw Failure("--positions needs one number for each of the " + std::to_string(count) +
                    " views");
    }
    const std::vector<io::Frame> frames = read_frames();
    std::vector<View> views;
    for (std::size_t v = 0; v < count; ++v) {
      const long position = std::lround(position_scale * position_of(v, count));
      views.push_back({frames[2 * v].picture(), frames[2 * v + 1].planes[0].view(),
                       static_cast<int>(position)});
    }
    const Atlas atlas = check(build_atlas(views, options_));
    write(atlas, frames[0]);
    report(atlas);
  }

  /// Without --positions, the views lie evenly from 0 to 1.
  double position_of(std::size_t view, std::size_t count) const {
    if (!positions_.empty()) return positions_[view];
    return count > 1 ? static_cast<double>(view) / static_cast<double>(count - 1) : 0;
  }

  /// Returns each view, as YCbCr or grey in the basic view's format, followed by its disparity.
  std::vector<io::Frame> read_frames() const {
    std::vector<io::Frame> frames;
    for (const std::string& file : files_) {
      const bool is_view = frames.size() % 2 == 0;
      const std::string size = frames.empty() ? "" : size_text(frames[0].format);
      const io::ReadOptions options =
          is_view ? reading_.get()
                  : reading_.with_format(size, disparity_format_, "--disparity-format");
      io::Frame frame = io::read_picture(file, options);
      refuse_alpha(frame, file);
      if (!is_view && frame.format.layout == io::Layout::rgb)
        throw Failure(file, "is in colour, but a disparity map is expected here");
      if (!is_view && size_text(frame.format) != size)
        throw Failure(file, "is " + frame.format.text() + " but the basic view is " +
                                frames[0].format.text());
      frames.push_back(std::move(frame));
    }
    // An RGB view may have three equal channels by chance, and has then been read as grey.
    const bool colour = std::any_of(frames.begin(), frames.end(), [](const io::Frame& f) {
      return f.format.layout != io::Layout::grey;
    });
    for (std::size_t v = 0; v < frames.size(); v += 2) {
      if (colour && frames[v].tags.was_rgb) io::grey_to_rgb(frames[v]);
      frames[v] = to_ycbcr(frames[v]);
      io::match_formats(frames[v], files_[v], frames[0], "the basic view");
    }
    return frames;
  }

  void write(const Atlas& atlas, const io::Frame& basic) const {
    const int width = atlas.layout.width;
    const int height = atlas.layout.height;
    io::check_size(width, height, prefix_ + texture_file);
    io::Frame texture({width, height, basic.format.layout, basic.format.bit_depth});
    texture.tags = basic.tags;
    for (int p = 0; p < 3; ++p) texture.planes[p].data = atlas.texture[p];
    io::Frame geometry({width, height, io::Layout::grey, AtlasLayout::geometry_depth});
    geometry.planes[0].data = atlas.geometry;
    io::Writer writers[] = {{prefix_ + texture_file, io::Container::y4m},
                            {prefix_ + geometry_file, io::Container::y4m},
                            {prefix_ + occupancy_file, io::Container::png}};
    io::Output list(prefix_ + patch_file);
    writers[0].write(texture);
    writers[1].write(geometry);
    writers[2].write(to_frame({atlas.occupancy.data(), width, width, height}));
    list.write(write_patch_list(atlas.layout));
    for (io::Writer& writer : writers) writer.close();
    list.commit();
    for (io::Writer& writer : writers) writer.commit();
  }

  void report(const Atlas& atlas) const {
    const AtlasLayout& layout = atlas.layout;
    // The first patch is the basic view, which the figures leave out.
    const auto patches = static_cast<long long>(layout.patches.size()) - 1;
    const long long rotated = std::count_if(layout.patches.begin(), layout.patches.end(),
                                            [](const Patch& patch) { return patch.rotated; });
    const long long occupied = std::count(atlas.occupancy.begin(), atlas.occupancy.end(), 255) -
                               1LL * layout.view_width * layout.view_height;
    if (json_) {
      Json::object()
          .set("width", layout.width)
          .set("height", layout.height)
          .set("patches", patches)
          .set("rotated", rotated)
          .set("patch_samples", occupied)
          .print();
    } else {
      std::printf("%dx%d atlas: the basic view and %lld patches (%lld rotated) of %lld samples\n",
                  layout.width, layout.height, patches, rotated, occupied);
    }
  }

  std::vector<std::string> files_;
  std::string prefix_;
  std::string disparity_format_;
  std::vector<double> positions_;
  AtlasOptions options_;
  bool json_ = false;
  InputOptions reading_;
};

class Render : public Command {
  void declare(Options& options) override {
    options.add("NAME", prefix_, "The name that `atlas build` wrote to").required();
    options.add("-o,--output", output_, "The view; - is standard output").required();
    options.add("--position", position_, "Of the camera").range(-100, 100);
    options.add("--texture", texture_, "In place of NAME.texture.y4m, such as a decoded one");
    options.add("--geometry", geometry_, "In place of NAME.geometry.y4m");
    options.add("--geometry-format", geometry_format_,
                "Of raw geometry; by default gray10le or yuv420p10le, by its length");
    reading_.declare(options);
  }

  void run(const Context& /*context*/) override {
    const io::Bytes text = io::read_bytes(prefix_ + patch_file, max_patch_list_bytes);
    const AtlasLayout layout =
        check(read_patch_list(std::string(text.begin(), text.end())), prefix_ + patch_file);
    if (texture_.empty()) texture_ = prefix_ + texture_file;
    if (geometry_.empty()) geometry_ = prefix_ + geometry_file;
    const std::string size = size_text(layout.width, layout.height);
    const io::Frame geometry = io::read_picture(
        geometry_, reading_.with_format(size, raw_geometry_format(size), "--geometry-format"));
    if (geometry.format.bit_depth != AtlasLayout::geometry_depth) {
      throw Failure(geometry_, "is " + geometry.format.text() + ", but geometry has 10 bits");
    }
    io::Frame texture = io::read_picture(texture_, reading_.get(size));
    refuse_alpha(texture, texture_);
    const auto check_size = [&](const io::Format& format, const std::string& file) {
      if (size_text(format) != size)
        throw Failure(file, "is " + format.text() + ", but the atlas is " + size);
    };
    check_size(texture.format, texture_);
    check_size(geometry.format, geometry_);
    std::vector<std::uint8_t> occupied;
    occupied.reserve(geometry.planes[0].data.size());
    for (const int depth : geometry.planes[0].data)
      occupied.push_back(depth >= AtlasLayout::occupied ? 1 : 0);
    texture = to_ycbcr(texture, io::Layout::yuv420,
                       {occupied.data(), layout.width, layout.width, layout.height});
    io::Frame view(
        {layout.view_width, layout.view_height, texture.format.layout, texture.format.bit_depth});
    view.tags = texture.tags;
    check(render_view(layout, texture.picture(), geometry.planes[0].view(), view.picture(),
                      position_scale * position_));
    io::Writer writer(output_, io::Container::y4m);
    writer.write(view);
    writer.commit();
  }

  /// Guesses the geometry's pixel format from its length. That matters only if the file is raw.
  std::string raw_geometry_format(const std::string& size) const {
    if (!geometry_format_.empty()) return geometry_format_;
    std::error_code unknown;
    const std::uintmax_t length = std::filesystem::file_size(geometry_, unknown);
    if (length == io::parse_format(size, "yuv420p10le").bytes()) return "yuv420p10le";
    return length == io::parse_format(size, "gray10le").bytes() ? "gray10le" : "";
  }

  std::string prefix_;
  std::string output_;
  std::string texture_;
  std::string geometry_;
  std::string geometry_format_;
  double position_ = 1;
  InputOptions reading_;
};

const Group group("atlas", "Build an atlas from views and disparity, or render a view from one");
const Registration<Build> build("atlas build", "Prune views into patches and pack them");
const Registration<Render> render("atlas render", "Render a view from an atlas");

}  // namespace
}  // namespace pelnet::cli
