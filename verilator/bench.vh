// The harness in Verilog-2005, for simulators that show X. It plays the traffic of harness.cpp.
//
// A testbench top includes this after its parameters, and has three tasks: `describe` lists the
// channels and fields, `drive` copies `active` and `seen` to the inputs, and `sample` copies the
// outputs to `answer`, `cancel` and `seen`.
//
// Plusargs: +seed=N +steady +vectors=DIR +log=DIR +waves=FILE

localparam BEAT = 0, END = 1, ENDLESS = 2, RECORD = 3;
localparam EOF = -1, NEWLINE = 10;
// Beyond this many channels a file is open only while it is in use.
localparam KEEP_OPEN = CHANNELS <= 100;

reg clk = 1'b0;
reg in_reset = 1'b0;

reg [8*96-1:0] channel_name[0:CHANNELS-1], field_name[0:FIELDS];
reg is_input[0:CHANNELS-1], is_stream[0:CHANNELS-1];
integer first_field[0:CHANNELS], field_width[0:FIELDS];

// Each channel's way through its file: the next beat, and what holds it back.
integer file[0:CHANNELS-1], offset[0:CHANNELS-1], line[0:CHANNELS-1], log[0:CHANNELS-1];
integer state[0:CHANNELS-1], count[0:CHANNELS-1], delay[0:CHANNELS-1];
integer awaited[0:CHANNELS-1], awaited_count[0:CHANNELS-1];
reg loaded[0:CHANNELS-1], poll[0:CHANNELS-1], held[0:CHANNELS-1];
reg [31:0] random[0:CHANNELS-1];
reg [1:0] level[0:CHANNELS-1];
reg [WIDEST-1:0] beat[0:FIELDS], seen[0:FIELDS], kept[0:FIELDS];
reg compared[0:FIELDS];

// This clock: our valid or ready, the design's, and whether a stall is all that keeps ours low.
reg active[0:CHANNELS-1], answer[0:CHANNELS-1], cancel[0:CHANNELS-1], stalling[0:CHANNELS-1];

reg [8*1024-1:0] vectors, logs, waves, path;
reg [8*16-1:0] pass_name;
reg [31:0] seed, junk;
reg logging, stalls, progress, blocked;
integer cycle, beats, first, last, steady_beats, steady_cycles, channels = 0, fields = 0, ignored;

task channel(input [8*96-1:0] name, input input_, input stream);
  begin
    channel_name[channels] = name;
    is_input[channels] = input_;
    is_stream[channels] = stream;
    first_field[channels] = fields;
    channels = channels + 1;
    first_field[channels] = fields;
  end
endtask

task field(input [8*96-1:0] name, input integer width);
  begin
    field_name[fields] = name;
    field_width[fields] = width;
    fields = fields + 1;
    first_field[channels] = fields;
  end
endtask

function [31:0] shuffle(input [31:0] x);
  begin
    shuffle = x ^ (x << 13);
    shuffle = shuffle ^ (shuffle >> 17);
    shuffle = shuffle ^ (shuffle << 5);
  end
endfunction

function [31:0] random_start(input [31:0] index);
  random_start = shuffle(shuffle((seed * 32'h9e3779b1 + index * 32'h85ebca6b) | 32'h10000));
endfunction

task stop;
  begin
    $finish;
    forever #1;
  end
endtask

task refuse(input integer c, input [8*64-1:0] cause);
  begin
    $display("ERROR %0s: %0s/%0s.txt line %0d: %0s", NAME, vectors, channel_name[c], line[c], cause);
    stop;
  end
endtask

// Starts the report of a failure; `failed` ends it.
task fail(input integer c, input [8*64-1:0] fault);
  begin
    $display("FAIL %0s: cycle %0d of the %0s pass, seed %0d", NAME, cycle, pass_name, seed);
    $display("  beat %0d of `%0s` %0s (%0s/%0s.txt line %0d)", count[c], channel_name[c], fault,
             vectors, channel_name[c], line[c]);
  end
endtask

task failed;
  begin
    $display("  rerun: make icarus SEED=%0d", seed);
    stop;
  end
endtask

task open(input integer c);
  begin
    $sformat(path, "%0s/%0s.txt", vectors, channel_name[c]);
    file[c] = $fopen(path, "rb");
    if (file[c] == 0) refuse(c, "cannot read the file");
    ignored = $fseek(file[c], offset[c], 0);
  end
endtask

task open_log(input integer c, input [7:0] mode);
  begin
    $sformat(path, "%0s/%0s.%0s.txt", logs, pass_name, channel_name[c]);
    log[c] = $fopen(path, mode);
    if (log[c] == 0) refuse(c, "cannot write its log");
  end
endtask

// The first character of the next word, left unread. It passes over a byte-order mark.
task peek(input integer c, input cross_lines, output integer letter);
  reg comment;
  begin
    letter = $fgetc(file[c]);
    comment = letter == "#";
    while (letter == NEWLINE ? cross_lines : letter != EOF && (comment || letter <= " " || letter > 127)) begin
      if (letter == NEWLINE) line[c] = line[c] + 1;
      comment = comment && letter != NEWLINE;
      letter = $fgetc(file[c]);
      comment = comment || letter == "#";
    end
    if (letter != EOF) ignored = $ungetc(letter, file[c]);
  end
endtask

task read_directive(input integer c);
  reg [8*96-1:0] word;
  integer i, number;
  begin
    ignored = $fscanf(file[c], "%s", word);
    for (i = 0; i < 20; i = i + 1) if (word[8*i+6]) word[8*i+5] = 1'b1;
    case (word)
      "!coreloom-vectors":
        if ($fscanf(file[c], "%d", number) != 1 || number != 1) refuse(c, "expected version 1");
      "!wait": begin
        if ($fscanf(file[c], "%s %d", word, number) != 2) refuse(c, "expected a channel and a count");
        i = 0;
        while (i < CHANNELS && channel_name[i] != word) i = i + 1;
        if (i == CHANNELS) refuse(c, "there is no such channel");
        awaited[c] = i;
        awaited_count[c] = number;
      end
      "!delay":
        if ($fscanf(file[c], "%d", number) == 1) delay[c] = delay[c] + number;
        else refuse(c, "expected a decimal number");
      "!poll": poll[c] = 1'b1;
      "!end": state[c] = END;
      "!endless": state[c] = ENDLESS;
      "!record": state[c] = RECORD;
      default: refuse(c, "this is not a directive");
    endcase
  end
endtask

task read_beat(input integer c);
  reg [WIDEST+3:0] value;
  integer f, letter;
  begin
    if (first_field[c] == first_field[c+1]) if ($fgetc(file[c]) != "-") refuse(c, "expected `-`");
    for (f = first_field[c]; f < first_field[c+1]; f = f + 1) begin
      peek(c, 1'b0, letter);
      if (letter == NEWLINE || letter == EOF) refuse(c, "a field is missing");
      compared[f] = (letter | 32) != "x";
      value = 0;
      if (!compared[f]) ignored = $fgetc(file[c]);
      else if ($fscanf(file[c], "%h", value) != 1 || (value >> field_width[f]) !== 0 || ^value === 1'bx)
        refuse(c, "a field is not a hexadecimal number of its width");
      beat[f] = value;
    end
    peek(c, 1'b0, letter);
    if (letter != NEWLINE && letter != EOF) refuse(c, "there are too many fields");
    loaded[c] = 1'b1;
  end
endtask

// Reads on to the next beat or the file's last word, but not past a wait that is still open.
task fetch(input integer c);
  integer letter;
  if (state[c] == BEAT && !loaded[c] && count[awaited[c]] >= awaited_count[c]) begin
    if (!KEEP_OPEN) open(c);
    while (state[c] == BEAT && !loaded[c] && count[awaited[c]] >= awaited_count[c]) begin
      peek(c, 1'b1, letter);
      if (letter == EOF) refuse(c, "the file stops before `!end`");
      if (letter == "!") read_directive(c);
      else read_beat(c);
    end
    if (!KEEP_OPEN) begin
      offset[c] = $ftell(file[c]);
      $fclose(file[c]);
    end
  end
endtask

// Sets our side of a channel for this clock.
task offer(input integer c);
  reg stalled, due;
  integer f;
  begin
    stalled = 1'b0;
    if (stalls && is_stream[c]) begin
      random[c] = shuffle(random[c]);
      // At level 1 a receiver waits to see valid, however long that takes.
      stalled = cycle > 0 && !is_input[c] && level[c] == 1 && !held[c];
      if (cycle == 0 || random[c][5:0] == 0 && !stalled) level[c] = random[c][7:6];
      stalled = stalled || random[c][10:8] < (level[c] == 3 ? 7 : 2 * level[c]);
    end
    due = state[c] == BEAT ? loaded[c] && delay[c] == 0 : is_stream[c] && !is_input[c];
    active[c] = due && (!stalled || is_input[c] && held[c]);
    stalling[c] = due && !active[c];
    if (is_input[c] && (active[c] || is_stream[c] && stalls))
      for (f = first_field[c]; f < first_field[c+1]; f = f + 1) begin
        junk = shuffle(junk);
        seen[f] = active[c] ? beat[f] : {(WIDEST + 31) / 32{junk}};
      end
    answer[c] = active[c];
    cancel[c] = 1'b0;
  end
endtask

// Whether a field differs from the beat that was stalled, or else from the expected one.
function differs(input integer f, input from_kept);
  differs = from_kept ? seen[f] !== kept[f] : compared[f] && seen[f] !== beat[f];
endfunction

task compare(input integer c, input from_kept, input tolerant, output wrong);
  integer f;
  begin
    wrong = 1'b0;
    for (f = first_field[c]; f < first_field[c+1]; f = f + 1)
      if (differs(f, from_kept)) begin
        if (!wrong && !tolerant) fail(c, from_kept ? "changed while stalled" : "is wrong");
        if (!tolerant)
          $display("  %0s: expected 0x%0h, got 0x%0h", field_name[f], from_kept ? kept[f] : beat[f], seen[f]);
        wrong = 1'b1;
      end
    if (wrong && !tolerant) failed;
  end
endtask

task fail_if(input condition, input integer c, input [8*64-1:0] fault);
  if (condition) begin
    fail(c, fault);
    failed;
  end
endtask

// Checks a channel just before the clock edge.
task observe(input integer c);
  reg moves, wrong;
  integer f;
  begin
    // An input's ready may follow fields that mean nothing yet, so it counts only under valid.
    if (is_input[c] && !active[c]) answer[c] = 1'b0;
    if ((answer[c] ^ cancel[c]) === 1'bx) fail_if(1'b1, c, "has X or Z on its handshake");
    moves = active[c] && answer[c];
    blocked = blocked || stalling[c] && (is_input[c] || answer[c]);
    if (!is_input[c] && held[c] && !cancel[c]) begin
      fail_if(!answer[c], c, "was withdrawn while stalled");
      compare(c, 1'b1, 1'b0, wrong);
    end
    held[c] = !moves && (is_input[c] ? active[c] : answer[c] && !cancel[c]);
    if (held[c]) for (f = first_field[c]; f < first_field[c+1]; f = f + 1) kept[f] = seen[f];
    wrong = 1'b0;
    if (moves) begin
      fail_if(state[c] == END, c, "is one too many");
      if (!is_input[c] && state[c] == BEAT) compare(c, 1'b0, poll[c] && !is_stream[c], wrong);
    end else if (loaded[c] && delay[c] > 0) begin
      delay[c] = delay[c] - 1;
      progress = 1'b1;
    end
    if (moves && !wrong) begin
      count[c] = count[c] + 1;
      {loaded[c], poll[c]} = 2'b00;
      if (logging) record(c);
      if (state[c] != ENDLESS) begin
        if (beats == 0) first = cycle;
        last = cycle;
        beats = beats + 1;
        progress = 1'b1;
      end
    end
  end
endtask

task record(input integer c);
  integer f;
  begin
    if (!KEEP_OPEN) open_log(c, "a");
    $fwrite(log[c], "%0d", cycle);
    for (f = first_field[c]; f < first_field[c+1]; f = f + 1) $fwrite(log[c], " %0h", seen[f]);
    $fwrite(log[c], "\n");
    if (!KEEP_OPEN) $fclose(log[c]);
  end
endtask

// Blames a beat that is free to move, and an input before the outputs that depend on it.
task hang;
  integer c, stuck, rank, best;
  begin
    best = -1;
    for (c = 0; c < CHANNELS; c = c + 1) begin
      rank = state[c] != BEAT ? 0 : !loaded[c] ? 1 : is_input[c] ? 3 : 2;
      if (rank > best) {stuck, best} = {c, rank};
    end
    fail(stuck, is_input[stuck] ? "was never taken" : "never came");
    $display("  nothing moved for %0d clocks", PATIENCE);
    failed;
  end
endtask

// Resets the design and plays until the vectors are done, or for `limit` clocks unless that is 0.
task play(input [8*16-1:0] name, input [1:0] number, input integer limit);
  integer c, quiet;
  reg done, recording, over;
  begin
    {pass_name, stalls} = {name, number != 0};
    {beats, first, last, quiet, over} = 0;
    for (c = 0; c < fields; c = c + 1) seen[c] = 0;
    for (c = 0; c < CHANNELS; c = c + 1) begin
      {offset[c], count[c], delay[c], awaited[c], awaited_count[c]} = 0;
      {loaded[c], poll[c], held[c], active[c]} = 0;
      state[c] = BEAT;
      line[c] = 1;
      random[c] = random_start(4 * c + number);
      if (KEEP_OPEN) open(c);
      if (logging) open_log(c, "w");
      if (logging && !KEEP_OPEN) $fclose(log[c]);
    end
    for (c = 0; c < CHANNELS; c = c + 1) fetch(c);
    drive;
    #1 in_reset = 1'b1;
    #1 clk = 1'b1;
    #1 {in_reset, clk} = 2'b00;
    for (cycle = 0; !over; cycle = cycle + 1) begin
      for (c = 0; c < CHANNELS; c = c + 1) offer(c);
      drive;
      #4 sample;
      {progress, blocked, done, recording} = 4'b0010;
      for (c = 0; c < CHANNELS; c = c + 1) observe(c);
      #1 clk = 1'b1;
      for (c = 0; c < CHANNELS; c = c + 1) begin
        fetch(c);
        done = done && state[c] != BEAT;
        recording = recording || state[c] == RECORD;
      end
      quiet = progress ? 0 : quiet + !blocked;
      over = cycle + 1 == limit || done && quiet >= (recording || PATIENCE < 256 ? PATIENCE : 256);
      if (!over && quiet > PATIENCE) hang;
      #5 clk = 1'b0;
    end
    for (c = 0; c < CHANNELS && KEEP_OPEN; c = c + 1) begin
      $fclose(file[c]);
      if (logging) $fclose(log[c]);
    end
  end
endtask

initial begin
  if (!$value$plusargs("seed=%d", seed)) seed = 1;
  if (!$value$plusargs("vectors=%s", vectors)) vectors = "vectors";
  logging = $value$plusargs("log=%s", logs);
  if ($value$plusargs("waves=%s", waves)) begin
    $dumpfile(waves);
    $dumpvars(0, dut);
  end
  junk = 1;
  describe;
  play("steady", 0, 0);
  steady_beats = beats;
  steady_cycles = beats == 0 ? 0 : last - first + 1;
  if (CLOCKED && !$test$plusargs("steady")) begin
    play("interrupted", 1, 1 + random_start(3) % (last + 1));
    play("stalled", 2, 0);
  end
  $display("PASS %0s: %0d beats in %0d cycles, seed %0d", NAME, steady_beats, steady_cycles, seed);
  stop;
end
