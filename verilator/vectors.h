// Reading vector files and writing logs, a buffer at a time.
//
// A file is open only while a buffer moves, so a design may have more channels than a process may
// have open files.
#ifndef CORELOOM_VECTORS_H
#define CORELOOM_VECTORS_H

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <string>
#include <vector>

namespace coreloom {

// Ends the run. Status 1 is a failed check, 2 a file that cannot be used.
struct Stop {
  int status;
  std::string message;
};

inline unsigned words_for(unsigned width) { return (width + 31) / 32; }

inline void append_hex(std::string& text, const uint32_t* words, unsigned width) {
  const auto digit = [&](unsigned i) { return words[i / 8] >> (4 * (i % 8)) & 15; };
  unsigned count = (width + 3) / 4;
  while (count > 1 && digit(count - 1) == 0) --count;
  while (count--) text += "0123456789abcdef"[digit(count)];
}

class Reader {
 public:
  explicit Reader(std::string path) : path_(std::move(path)) {
    for (unsigned c = 0; c < 256; ++c)
      digits_[c] = c - '0' < 10 ? c - '0' : (c | 32) - 'a' < 6 ? (c | 32) - 'a' + 10 : 16;
  }

  std::string place() const { return path_ + " line " + std::to_string(line_); }

  [[noreturn]] void refuse(const std::string& cause) const { throw Stop{2, place() + ": " + cause}; }

  // Takes this channel's part of a batch: a line with a length and the channel's beats so far, and
  // then that much of its file, in whole lines. Returns those beats.
  uint64_t receive(std::FILE* pipe) {
    unsigned long long length, beats;
    is_piped_ = true;
    if (std::fscanf(pipe, "%llu %llu", &length, &beats) != 2 || std::fgetc(pipe) != '\n' ||
        append(pipe, length) != length)
      refuse("the batches stop before `!end`");
    return beats;
  }

  // Moves to the next line that is neither blank nor a comment. Returns false if that is in a later batch.
  bool next_line() {
    for (;;) {
      const void* found;
      while (!(found = std::memchr(buffer_.data() + next_, '\n', buffer_.size() - next_))) {
        if (is_piped_) return false;
        refill();
      }
      at_ = buffer_.data() + next_;
      end_ = static_cast<const char*>(found);
      next_ = end_ + 1 - buffer_.data();
      if (++line_ == 1 && end_ - at_ >= 3 && !std::memcmp(at_, "\xef\xbb\xbf", 3)) at_ += 3;
      if (peek()) return true;
    }
  }

  // The first character of the line's next word, or 0 if there is none.
  char peek() {
    while (at_ < end_ && blank(*at_)) ++at_;
    return at_ == end_ || *at_ == '#' ? 0 : *at_;
  }

  std::string word() {
    const char* start = skip_word();
    return std::string(start, at_);
  }

  // Moves past the next word if it is `wanted` and a space follows.
  bool take(const std::string& wanted) {
    const size_t length = wanted.size();
    if (!peek() || size_t(end_ - at_) <= length || at_[length] != ' ') return false;
    for (size_t i = 0; i < length; ++i)
      if (at_[i] != wanted[i]) return false;
    at_ += length;
    return true;
  }

  uint64_t number() {
    const char *start = skip_word(), *c = start;
    uint64_t value = 0;
    for (; c < at_ && unsigned(*c - '0') < 10; ++c) value = 10 * value + (*c - '0');
    if (c == start || c < at_ || c - start > 18)
      refuse("expected a decimal number, found `" + std::string(start, at_) + "`");
    return value;
  }

  // Reads a field into `words`. Returns false for `x`, which is not compared.
  bool field(const char* name, unsigned width, uint32_t* words) {
    // Nearly every field is a number after one space. The line's end stops the loop.
    const char *start = at_ + (*at_ == ' '), *c = start;
    uint64_t value = 0;
    for (unsigned digit; (digit = digits_[uint8_t(*c)]) < 16; ++c) value = value << 4 | digit;
    const size_t length = c - start;
    const bool fits = width > 64 ? 4 * length <= width : length <= 16 && value >> (width - 1) <= 1;
    if (length == 0 || (*c != ' ' && *c != '\n') || !fits) return any_field(name, width, words);
    words[0] = value;
    if (width > 32) words[1] = value >> 32;
    for (size_t word = 2; 32 * word < width; ++word) {
      uint32_t bits = 0;
      for (size_t place = std::min(length, 8 * word + 8); place > 8 * word; --place)
        bits = bits << 4 | digits_[uint8_t(*(c - place))];
      words[word] = bits;
    }
    at_ = c;
    return true;
  }

 private:
  static bool blank(char c) { return c == ' ' || c == '\t' || c == '\r'; }

  bool any_field(const char* name, unsigned width, uint32_t* words) {
    const char* start = skip_word();
    if (start == at_) refuse(std::string("the field `") + name + "` is missing");
    std::fill_n(words, words_for(width), 0);
    if (at_ - start == 1 && (*start | 32) == 'x') return false;
    unsigned low = 0;
    for (const char* c = at_; c-- != start; low += 4) {
      const uint32_t digit = digits_[uint8_t(*c)];
      if (digit == 0) continue;
      if (digit == 16 || low >= width || digit >> std::min(width - low, 4u))
        refuse(std::string("`") + name + "` is not a hexadecimal number of " +
               std::to_string(width) + " bits");
      words[low / 32] |= digit << (low % 32);
    }
    return true;
  }

  const char* skip_word() {
    peek();
    const char* start = at_;
    while (at_ < end_ && !blank(*at_) && *at_ != '#') ++at_;
    return start;
  }

  // Drops the lines that have been read, and adds up to `length` bytes. Returns their number.
  size_t append(std::FILE* file, size_t length) {
    buffer_.erase(0, next_);
    next_ = 0;
    const size_t kept = buffer_.size();
    buffer_.resize(kept + length);
    const size_t got = std::fread(&buffer_[kept], 1, length, file);
    buffer_.resize(kept + got);
    return got;
  }

  void refill() {
    if (exhausted_) refuse("the file stops before `!end`");
    std::FILE* file = std::fopen(path_.c_str(), "rb");
    if (!file) throw Stop{2, "cannot read " + path_};
    const size_t got = std::fseek(file, offset_, SEEK_SET) ? 0 : append(file, 1 << 16);
    std::fclose(file);
    offset_ += got;
    exhausted_ = got == 0;
    if (exhausted_) buffer_ += '\n';
  }

  // The value of each hexadecimal digit, and 16 for any other character.
  uint8_t digits_[256];
  std::string path_, buffer_;
  const char *at_ = nullptr, *end_ = nullptr;
  size_t next_ = 0;
  long offset_ = 0;
  uint64_t line_ = 0;
  bool exhausted_ = false, is_piped_ = false;
};

// Without a path, a log is off.
struct Log {
  std::string path, text;
  bool started = false;

  void flush() {
    if (path.empty()) return;
    std::FILE* file = std::fopen(path.c_str(), started ? "ab" : "wb");
    const bool whole = file && std::fwrite(text.data(), 1, text.size(), file) == text.size();
    if ((file && std::fclose(file)) || !whole) throw Stop{2, "cannot write " + path};
    started = true;
    text.clear();
  }
};

}  // namespace coreloom

#endif
