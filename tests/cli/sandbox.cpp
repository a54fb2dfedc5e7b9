#include "cli/sandbox.hpp"

#include <sys/wait.h>
#include <unistd.h>

#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <set>

#include "command/io/writer.hpp"

namespace test {
namespace {

namespace fs = std::filesystem;
namespace io = pelnet::io;

std::string read_file(const std::string& path) {
  const io::Bytes bytes = io::read_bytes(path);
  return {bytes.begin(), bytes.end()};
}

}  // namespace

double Outcome::number(const std::string& path) const {
  std::size_t at = 0;
  for (std::size_t start = 0; start < path.size();) {
    const std::size_t end = std::min(path.find('.', start), path.size());
    const std::string key = '"' + path.substr(start, end - start) + "\":";
    at = out.find(key, at);
    REQUIRE_MESSAGE(at != std::string::npos, path, " is not in ", out, err);
    at += key.size();
    start = end + 1;
  }
  return out.compare(at, 5, " null") == 0 ? HUGE_VAL : std::stod(out.substr(at));
}

Sandbox::Sandbox() : root_((fs::temp_directory_path() / "pelnet-test-XXXXXX").string()) {
  REQUIRE(mkdtemp(root_.data()) != nullptr);
  fs::create_directory(path(""));
}

Sandbox::~Sandbox() {
  std::error_code ignored;
  fs::remove_all(root_, ignored);
}

Outcome Sandbox::run(const std::string& line) const {
  const std::string script = "cd '" + path("") + "' && PATH='" +
                             fs::path(PELNET_COMMAND).parent_path().string() + "':$PATH && (" +
                             line + "\n) </dev/null >../out 2>../err";
  const int status = std::system(script.c_str());
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read_file(root_ + "/out"),
          read_file(root_ + "/err")};
}

void Sandbox::write(const std::string& name, const std::string& bytes) const {
  io::write_bytes(path(name), bytes.data(), bytes.size());
}

void Sandbox::write(const std::string& name, const io::Frame& frame, int copies) const {
  io::Writer writer(path(name), io::Container::y4m);
  for (int i = 0; i < copies; ++i) writer.write(frame);
  writer.commit();
}

std::string Sandbox::read(const std::string& name) const { return read_file(path(name)); }

io::Frame Sandbox::picture(const std::string& name) const { return io::read_picture(path(name)); }

std::string Sandbox::files() const {
  std::set<std::string> names;
  for (const auto& entry : fs::directory_iterator(path(""))) names.insert(entry.path().filename());
  std::string joined;
  for (const std::string& name : names) joined += (joined.empty() ? "" : " ") + name;
  return joined;
}

io::Frame pattern(const io::Format& format, int seed) {
  Random random(static_cast<std::uint64_t>(seed));
  io::Frame frame(format);
  for (int p = 0; p < format.plane_count(); ++p) {
    const auto plane = frame.planes[p].view();
    for (int y = 0; y < plane.height; ++y) {
      for (int x = 0; x < plane.width; ++x) {
        const double wave = 0.2 * std::sin(0.11 * x + 0.07 * y + p);
        const double edge = (x + 2 * y) / 37 % 2 == 0 ? 0.1 : -0.1;
        const double value = 0.5 + (wave + edge) / (1 + p) + random.real(0.02F);
        plane.at(x, y) = static_cast<std::uint16_t>(value * format.peak());
      }
    }
  }
  return frame;
}

bool same_samples(const io::Frame& a, const io::Frame& b) {
  return a.format == b.format && a.planes[0].data == b.planes[0].data &&
         a.planes[1].data == b.planes[1].data && a.planes[2].data == b.planes[2].data &&
         a.alpha.data == b.alpha.data;
}

Needs needs_program(const char* name) {
  return {name, std::system((std::string("command -v ") + name + " >/dev/null").c_str()) == 0};
}

}  // namespace test
