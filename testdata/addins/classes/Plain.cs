// An assembly that is an add-in only if a manifest makes it one.
[Mono.Addins.Extension]
public class Eraser : Paint.ITool { }
